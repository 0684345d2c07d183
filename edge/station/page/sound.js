// Alarm tones. Priority is told by the pattern: ten quick pulses, three, or two.

const TONES = {
  high: { hz: 880, pulsesS: [0, 0.2, 0.4, 0.8, 1, 1.8, 2, 2.2, 2.6, 2.8], lengthS: 0.13, everyS: 5, gain: 0.5 },
  medium: { hz: 587, pulsesS: [0, 0.35, 0.7], lengthS: 0.2, everyS: 8, gain: 0.35 },
  low: { hz: 440, pulsesS: [0, 0.4], lengthS: 0.22, everyS: 20, gain: 0.25 },
  test: { hz: 587, pulsesS: [0], lengthS: 0.2, gain: 0.35 },
};

export class Sound {
  #context = new AudioContext();
  #playing = null; // { priority, output, dueS }

  constructor(onChange) {
    this.#context.onstatechange = onChange;
    // Browsers let a page make sound only after someone has touched it.
    for (const type of ["click", "keydown"]) addEventListener(type, () => this.#context.resume(), { capture: true });
  }

  get isAllowed() {
    return this.#context.state === "running";
  }

  test() {
    this.#burst(TONES.test);
  }

  // Call often, with the gravest priority that calls, or null.
  keep(priority) {
    if (!this.isAllowed) priority = null;
    const [playing, nowS] = [this.#playing, this.#context.currentTime];
    if (playing && playing.priority === priority && nowS < playing.dueS) return;
    playing?.output.disconnect();
    const tone = TONES[priority];
    this.#playing = tone ? { priority, output: this.#burst(tone), dueS: nowS + tone.everyS } : null;
  }

  #burst({ hz, pulsesS, lengthS, gain }) {
    const context = this.#context;
    const output = new GainNode(context, { gain: 0 });
    const periodicWave = new PeriodicWave(context, { imag: [0, 1, 0.5, 0.4, 0.25, 0.2] }); // overtones carry further
    const oscillator = new OscillatorNode(context, { frequency: hz, periodicWave });
    const startS = context.currentTime + 0.02;
    for (const atS of pulsesS) {
      output.gain.setTargetAtTime(gain, startS + atS, 0.008);
      output.gain.setTargetAtTime(0, startS + atS + lengthS, 0.012);
    }
    oscillator.connect(output).connect(context.destination);
    oscillator.start(startS);
    oscillator.stop(startS + pulsesS.at(-1) + lengthS + 0.1);
    return output;
  }
}
