// Real sound for the tests: a microphone that plays a tone, and ears that tell tones apart.

let context;
const contextOf = () => (context ??= new AudioContext({ sampleRate: 48_000 }));

/** `say` sounds it, from silence, for as long as it is told or until the next `say`. */
export function tone(hz) {
  const context = contextOf();
  const [oscillator, gain] = [
    new OscillatorNode(context, { frequency: hz }),
    new GainNode(context, { gain: 0 }),
  ];
  const { stream } = oscillator.connect(gain).connect(context.createMediaStreamDestination());
  oscillator.start();
  const say = (volume, ms) => {
    const at = context.currentTime + 0.05;
    gain.gain.setValueAtTime(volume, at);
    if (ms) gain.gain.setValueAtTime(0, at + ms / 1000);
  };
  return { track: stream.getAudioTracks()[0], say };
}

/** In the audio thread, which misses no sample. For each 10 ms with sound, it posts the pitch and the time. */
const EAR = `registerProcessor('ear', class extends AudioWorkletProcessor {
  block = { count: 0, power: 0, crossings: 0, last: 0 };
  process([[samples = []]]) {
    const { block } = this;
    for (const sample of samples) {
      block.power += sample * sample;
      block.crossings += sample > 0 !== block.last > 0;
      block.last = sample;
      if (++block.count < 480) continue;
      if (block.power / 480 > 1e-5) this.port.postMessage({ hz: 50 * block.crossings, at: Date.now() });
      Object.assign(block, { count: 0, power: 0, crossings: 0 });
    }
    return true;
  }
})`;
let loading;

/** Resolves to a function that listens to a track, and tells `onSound` of each 10 ms of sound. */
export async function openEars() {
  const context = contextOf();
  await (loading ??= context.audioWorklet.addModule(
    URL.createObjectURL(new Blob([EAR], { type: 'text/javascript' })),
  ));
  await context.resume();
  return (track, onSound) => {
    const stream = new MediaStream([track]);
    const element = Object.assign(new Audio(), { srcObject: stream, muted: true, autoplay: true });
    const ear = new AudioWorkletNode(context, 'ear');
    const source = context.createMediaStreamSource(stream);
    source.connect(ear).connect(context.destination);
    ear.port.onmessage = ({ data }) => onSound(data, source, element);
  };
}

/** Has `getUserMedia` give tones, and lets `loudness()` read both channels of what `startVoice` plays. */
export function wireSound(hz, startVoice) {
  navigator.mediaDevices.getUserMedia = async () => {
    if (window.refusal) throw new DOMException('no', window.refusal);
    (window.mouth = tone(hz)).say(0.3);
    return new MediaStream([mouth.track]);
  };
  contextOf();
  const Plain = AudioContext;
  const Tapped = class extends Plain {
    constructor() {
      super();
      window.AudioContext = Plain;
      const output = new GainNode(this, { channelCount: 2, channelCountMode: 'explicit' });
      const splitter = output.connect(this.createChannelSplitter(2));
      const analysers = [0, 1].map((at) => splitter.connect(this.createAnalyser(), at));
      output.connect(super.destination);
      Object.defineProperty(this, 'destination', { value: output });
      window.speakersContext = this;
      window.loudness = () =>
        analysers.map((analyser) => {
          const samples = new Float32Array(analyser.fftSize);
          analyser.getFloatTimeDomainData(samples);
          return Math.hypot(...samples) / Math.sqrt(samples.length);
        });
    }
  };
  window.startVoice = (...given) => ((window.AudioContext = Tapped), startVoice(...given));
}
