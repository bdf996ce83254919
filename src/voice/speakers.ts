import type { Quaternion, Vector3 } from '../codec/types.js';

/** In dBFS, as the root mean square of a few milliseconds. */
const SPEECH = -45;
/** It bridges the gaps between words. */
const SPEAKING_MS = 300;
/** Changes are eased, or else they would click. */
const EASE_SECONDS = 0.03;

/** A three.js camera, or any pose in a right-handed world. With no rotation it looks along -Z. */
export type Camera =
  | {
      /** From the camera's space to the world's. */
      matrixWorld: {
        /** Its 16 numbers, column by column. */
        elements: ArrayLike<number>;
      };
    }
  | {
      /** In the same units as `positionOf`. */
      position: Vector3;
      /** Which way the listener faces. */
      rotation?: Quaternion;
    };

/** A point, as seen from the camera. */
export function seenFrom(camera: Camera, point: Vector3): Vector3 {
  const [origin, ...axes] = axesOf(camera) as [number[], ...number[][]];
  const offset = [point.x, point.y, point.z ?? 0].map((part, at) => part - origin[at]!);
  const [x, y, z] = axes.map(
    (axis) => axis.reduce((sum, part, at) => sum + part * offset[at]!, 0) / Math.hypot(...axis),
  ) as [number, number, number];
  return { x, y, z };
}

/** Its position, and then its right, up and back. */
function axesOf(camera: Camera): number[][] {
  if ('matrixWorld' in camera)
    return [12, 0, 4, 8].map((at) => Array.from(camera.matrixWorld.elements).slice(at, at + 3));
  const { position, rotation: { x, y, z, w } = { x: 0, y: 0, z: 0, w: 1 } } = camera;
  return [
    [position.x, position.y, position.z ?? 0],
    [1 - 2 * (y * y + z * z), 2 * (x * y + z * w), 2 * (x * z - y * w)],
    [2 * (x * y - z * w), 1 - 2 * (x * x + z * z), 2 * (y * z + x * w)],
    [2 * (x * z + y * w), 2 * (y * z - x * w), 1 - 2 * (x * x + y * y)],
  ];
}

/** Tells whether a track has speech in it. */
export class Meter {
  readonly source: MediaStreamAudioSourceNode;
  readonly #analyser: AnalyserNode;
  readonly #samples = new Float32Array(2048);
  #spokeAt = -Infinity;

  constructor(context: AudioContext, track: MediaStreamTrack) {
    this.source = context.createMediaStreamSource(new MediaStream([track]));
    this.#analyser = this.source.connect(context.createAnalyser()) as AnalyserNode;
  }

  /** To be called at least every 40 ms. */
  isSpeaking(now: number): boolean {
    this.#analyser.getFloatTimeDomainData(this.#samples);
    const power = this.#samples.reduce((sum, each) => sum + each * each, 0) / this.#samples.length;
    if (10 * Math.log10(power) > SPEECH) this.#spokeAt = now;
    return now - this.#spokeAt < SPEAKING_MS;
  }

  close(): void {
    this.source.disconnect();
  }
}

/** Plays one player's track, from its place in the world. */
export class Speaker extends Meter {
  /** Chromium gives Web Audio only silence from a remote track that no element plays. */
  readonly #element = Object.assign(new Audio(), { muted: true });
  readonly #gain: GainNode;
  readonly #panner: PannerNode;
  #isPlaced?: boolean;

  constructor(
    readonly context: AudioContext,
    readonly playerId: string,
    track: MediaStreamTrack,
    maxDistance: number,
  ) {
    super(context, track);
    this.#element.srcObject = this.source.mediaStream;
    this.resume();
    this.#gain = this.source.connect(context.createGain()) as GainNode;
    this.#panner = new PannerNode(context, {
      panningModel: 'HRTF',
      distanceModel: 'linear',
      refDistance: maxDistance / 20,
      maxDistance,
    });
    this.#panner.connect(context.destination);
  }

  /** If the browser refuses, it is tried again at the next gesture. */
  resume(): void {
    this.#element.play().catch(() => undefined);
  }

  /** `position` is as the listener sees it. With none, it is played as in a phone call. */
  update(volume: number, position: Vector3 | undefined): void {
    const { context } = this;
    const isPlaced =
      !!position && Number.isFinite(Math.fround(position.x + position.y + position.z));
    const isNew = isPlaced !== this.#isPlaced;
    const set = (parameter: AudioParam, value: number): void => {
      parameter.cancelScheduledValues(0);
      if (isNew || context.state !== 'running') parameter.value = value;
      else parameter.setTargetAtTime(value, context.currentTime, EASE_SECONDS);
    };
    set(this.#gain.gain, volume);
    if (isPlaced)
      for (const axis of ['X', 'Y', 'Z'] as const)
        set(this.#panner[`position${axis}`], position[axis.toLowerCase() as 'x']);
    if (!isNew) return;
    this.#isPlaced = isPlaced;
    this.#gain.disconnect();
    this.#gain.connect(isPlaced ? this.#panner : context.destination);
  }

  override close(): void {
    super.close();
    for (const node of [this.#gain, this.#panner]) node.disconnect();
    this.#element.srcObject = null;
  }
}
