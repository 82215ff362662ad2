let context = null;

/** A short tone: high for a buy, low for a sale. */
export function chime(side) {
  context ??= new AudioContext();
  const [tone, level] = [new OscillatorNode(context, { frequency: side === "buy" ? 880 : 587 }), new GainNode(context, { gain: 0.1 })];
  level.gain.setTargetAtTime(0, context.currentTime, 0.05);
  tone.connect(level).connect(context.destination);
  tone.start();
  tone.stop(context.currentTime + 0.3);
}
