from zaraba.cli import main

main()
