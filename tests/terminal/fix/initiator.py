"""QuickFIX as a process of its own, with its dictionary's validation on: orders in on stdin, messages out on stdout."""

import os
import sys

import quickfix

SETTINGS = """
[DEFAULT]
ConnectionType=initiator
ReconnectInterval=1
FileStorePath={folder}
StartTime=00:00:00
EndTime=00:00:00
NonStopSession=Y
UseDataDictionary=Y
DataDictionary={prefix}/share/quickfix/FIX44.xml
[SESSION]
BeginString=FIX.4.4
SenderCompID=BROKER
TargetCompID=ZARABA
HeartBtInt=30
SocketConnectHost=127.0.0.1
SocketConnectPort={port}
"""


def say(way, message=""):
    os.write(1, f"{way} {message}\n".replace("\x01", "|").encode())


class Broker(quickfix.Application):
    def onCreate(self, session):
        self.session = session

    def onLogon(self, session):
        say("logon")

    def onLogout(self, session):
        pass

    def toAdmin(self, message, session):
        if message.getHeader().getField(35) == "A":
            message.setField(553, "trader1")
            message.setField(554, os.environ["TOKEN"])
        say("admin-out", message.toString())

    def fromAdmin(self, message, session):
        say("admin-in", message.toString())

    def toApp(self, message, session):
        pass

    def fromApp(self, message, session):
        say("in", message.toString())


def main(folder, port):
    with open(f"{folder}/settings", "w") as file:
        file.write(SETTINGS.format(folder=folder, port=port, prefix=sys.prefix))
    broker, settings = Broker(), quickfix.SessionSettings(f"{folder}/settings")
    store = quickfix.FileStoreFactory(settings)
    initiator = quickfix.SocketInitiator(broker, store, settings)
    initiator.start()
    dictionary = quickfix.DataDictionary(f"{sys.prefix}/share/quickfix/FIX44.xml")
    for line in sys.stdin:
        text = f"8=FIX.4.4|9=0|{line.strip()}10=000|".replace("|", "\x01")
        quickfix.Session.sendToTarget(quickfix.Message(text, dictionary, False), broker.session)
    os._exit(0)


if __name__ == "__main__":
    main(*sys.argv[1:])
