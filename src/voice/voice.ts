import { badValue, GameStateError, textOf } from '../codec/error.js';
import type { Vector3 } from '../codec/types.js';
import { ErrorGate } from '../common/error-gate.js';
import type { Room } from '../room/room.js';
import { closedError, EventHub } from '../session/event-hub.js';
import { Microphone, type MicrophoneStatus } from './microphone.js';
import { Meter, seenFrom, Speaker, type Camera } from './speakers.js';
import { exchangeTracks, type LiveKitRoom, type TrackExchange } from './track-exchange.js';

const UPDATE_MS = 40;
/** After one of these, a browser lets a page make sound. */
const GESTURES = ['pointerdown', 'pointerup', 'keydown'];

/** The options of `startVoice` and `useVoice`. */
export interface VoiceOptions {
  /** Where a player is. It is asked 25 times a second. One with no position is heard as in a phone call. */
  positionOf?(playerId: string): Vector3 | undefined | null;
  /** Where we listen from. By default, the origin. */
  camera?: Camera | (() => Camera | undefined | null);
  /** A voice fades evenly, and is silent from this distance on. Default 20. */
  maxDistance?: number;
  /**
   * A key's `code`, such as `'KeyV'`. We are then muted except while it is held outside a text
   * field.
   */
  pushToTalk?: string;
  /** Whether we start muted. Default false, or true with `pushToTalk` or `microphone: false`. */
  isMuted?: boolean;
  /**
   * What `getUserMedia` is asked for. Default true. With `false`, it is not asked until the first
   * `setMuted(false)`.
   */
  microphone?: boolean | MediaTrackConstraints;
}

/** What `voice.on` listens for. */
export type VoiceEvent =
  | {
      /** `isMuted`, `microphone`, `isBlocked` or `speaking` has changed. */
      type: 'change';
    }
  | {
      /** Something has failed. */
      type: 'error';
      /** Such as `microphone-denied` or `microphone-missing`. */
      error: GameStateError;
    };

/** A page's microphone, and the other players' voices. */
export interface Voice {
  /** Whether we have a microphone, or why not. Without one, we still hear the others. */
  readonly microphone: MicrophoneStatus;
  /** Whether our microphone is silenced, by `setMuted` or by `pushToTalk`. */
  readonly isMuted: boolean;
  /** The browser plays nothing until the next click or key, which then starts the sound. */
  readonly isBlocked: boolean;
  /** The ids of those who are speaking now, ours too. It is a new set after each change. */
  readonly speaking: ReadonlySet<string>;
  /** Unmuting asks again for a microphone that was denied or missing. */
  setMuted(isMuted: boolean): void;
  /** From 0 to 4, where 1 is as it comes. It also holds for that player's later tracks. */
  setVolume(playerId: string, volume: number): void;
  /** Returns a function that unsubscribes. With no listener, an error goes to the console. */
  on<N extends VoiceEvent['type']>(
    type: N,
    listener: (event: Extract<VoiceEvent, { type: N }>) => void,
  ): () => void;
  /** Turns the microphone off, and stops playing. Leaving the room does it too. */
  close(): void;
}

function checkOptions({ positionOf, maxDistance = 20, pushToTalk = '' }: VoiceOptions): void {
  if (positionOf !== undefined && typeof positionOf !== 'function')
    throw badValue('positionOf', 'a function', positionOf);
  if (!(Number.isFinite(maxDistance) && maxDistance > 0))
    throw badValue('maxDistance', 'a finite number above 0', maxDistance);
  if (typeof pushToTalk !== 'string')
    throw badValue('pushToTalk', "a key's code, such as 'KeyV'", pushToTalk);
}

/** No one else can change it afterwards. LiveKit enables whatever it publishes, which would unmute us. */
function setEnabled(track: MediaStreamTrack, isEnabled: boolean): void {
  Reflect.set(MediaStreamTrack.prototype, 'enabled', isEnabled, track);
  const fixed = { get: () => isEnabled, set: () => undefined, configurable: true };
  Object.defineProperty(track, 'enabled', fixed);
}

class RoomVoice implements Voice {
  isMuted: boolean;
  speaking: ReadonlySet<string> = new Set();
  readonly #context = new AudioContext();
  readonly #hub: EventHub<VoiceEvent> = new EventHub((error) => this.#report(error));
  readonly #errors = new ErrorGate();
  readonly #speakers = new Map<MediaStreamTrack, Speaker>();
  readonly #volumes = new Map<string, number>();
  readonly #closing = new AbortController();
  readonly #exchange: TrackExchange;
  readonly #microphone: Microphone;
  readonly #timer: ReturnType<typeof setInterval>;
  #own?: { track: MediaStreamTrack; meter: Meter };

  constructor(
    room: Parameters<typeof exchangeTracks>[0],
    readonly options: VoiceOptions,
  ) {
    const { microphone = true, pushToTalk, isMuted = !!pushToTalk || !microphone } = options;
    const { signal } = this.#closing;
    this.isMuted = isMuted;
    try {
      this.#exchange = exchangeTracks(room, {
        add: (playerId, track) => this.#play(playerId, track),
        remove: (track) => this.#stop(track),
        end: this.close,
      });
    } catch (error) {
      void this.#context.close();
      throw error;
    }
    this.#microphone = new Microphone(typeof microphone === 'object' ? microphone : {}, {
      change: (track) => this.#send(track),
      fail: (error) => this.#report(error),
    });
    this.#context.onstatechange = () => this.#hub.emit({ type: 'change' });
    for (const type of GESTURES)
      addEventListener(type, () => this.#resume(), { signal, capture: true });
    if (pushToTalk) this.#listenForKey(pushToTalk);
    this.#timer = setInterval(() => this.#update(), UPDATE_MS);
    if ('status' in room && room.status === 'closed') this.close();
    // Later, so that a listener hears of a failure.
    else if (microphone) queueMicrotask(() => void this.#microphone.open());
  }

  /** Vue leaves an object with a tag unwrapped. A proxy would hide private fields. */
  get [Symbol.toStringTag](): string {
    return 'Voice';
  }

  get microphone(): MicrophoneStatus {
    return this.#microphone.status;
  }

  get isBlocked(): boolean {
    return !['running', 'closed'].includes(this.#context.state);
  }

  readonly setMuted = (isMuted: boolean): void => {
    if (!isMuted) void this.#microphone.open();
    if (this.isMuted === !!isMuted) return;
    this.isMuted = !!isMuted;
    if (this.#own) setEnabled(this.#own.track, !isMuted);
    this.#hub.emit({ type: 'change' });
  };

  readonly setVolume = (playerId: string, volume: number): void => {
    if (typeof volume !== 'number' || !(volume >= 0 && volume <= 4))
      throw badValue('volume', 'from 0 to 4', volume);
    this.#volumes.set(playerId, volume);
  };

  readonly on: Voice['on'] = (type, listener) => {
    if (type !== 'change' && type !== 'error') throw badValue('type', "'change' or 'error'", type);
    return this.#hub.on(type, listener as (event: VoiceEvent) => void);
  };

  readonly close = (): void => {
    if (this.#closing.signal.aborted) return;
    this.#closing.abort();
    clearInterval(this.#timer);
    this.#exchange.close();
    for (const track of this.#speakers.keys()) this.#stop(track);
    this.speaking = new Set();
    this.#microphone.close();
    this.#hub.close(closedError('voice'));
    void this.#context.close();
  };

  #play(playerId: string, track: MediaStreamTrack): void {
    const speaker = new Speaker(this.#context, playerId, track, this.options.maxDistance ?? 20);
    this.#stop(track);
    this.#speakers.set(track, speaker);
    this.#place(speaker);
  }

  #stop(track: MediaStreamTrack): void {
    this.#speakers.get(track)?.close();
    this.#speakers.delete(track);
  }

  #send(track: MediaStreamTrack | undefined): void {
    if (track) setEnabled(track, !this.isMuted);
    if (track !== this.#own?.track) {
      this.#own?.meter.close();
      this.#own = track && { track, meter: new Meter(this.#context, track) };
      this.#exchange.send(track).catch((cause: unknown) => {
        const message = `The microphone cannot be sent: ${textOf(cause)}`;
        this.#report(
          cause instanceof GameStateError
            ? cause
            : new GameStateError('media-unreachable', message, { cause }),
        );
      });
    }
    // A page that has the microphone may make sound without a gesture.
    if (track) this.#resume();
    this.#hub.emit({ type: 'change' });
  }

  #resume(): void {
    if (this.isBlocked) void this.#context.resume().catch(() => undefined);
    for (const speaker of this.#speakers.values()) speaker.resume();
  }

  #listenForKey(key: string): void {
    const { signal } = this.#closing;
    const onDown = (event: KeyboardEvent): void => {
      const target = event.composedPath()[0] as HTMLElement;
      const isTyping =
        target.isContentEditable ||
        target.matches?.('textarea, input:not([type=range], [type=checkbox])');
      if (event.code === key && !event.repeat && !isTyping) this.setMuted(false);
    };
    addEventListener('keydown', onDown, { signal });
    addEventListener('keyup', ({ code }) => code === key && this.setMuted(true), {
      signal,
      capture: true,
    });
    // The key may be let go in another window.
    addEventListener('blur', () => this.setMuted(true), { signal });
  }

  #place(speaker: Speaker): void {
    const { positionOf, camera } = this.options;
    let position: Vector3 | undefined | null;
    try {
      position = positionOf?.(speaker.playerId);
      const pose = typeof camera === 'function' ? camera() : camera;
      position &&= seenFrom(pose ?? { position: { x: 0, y: 0, z: 0 } }, position);
    } catch (cause) {
      position = undefined;
      const error = new GameStateError(
        'listener-failed',
        `positionOf or camera threw: ${textOf(cause)}`,
        { cause },
      );
      if (this.#errors.admits(error, performance.now())) this.#report(error);
    }
    speaker.update(this.#volumes.get(speaker.playerId) ?? 1, position ?? undefined);
  }

  #update(): void {
    const [now, speaking] = [performance.now(), new Set<string>()];
    for (const speaker of this.#speakers.values()) {
      this.#place(speaker);
      if (speaker.isSpeaking(now)) speaking.add(speaker.playerId);
    }
    if (this.#own?.meter.isSpeaking(now) && !this.isMuted) speaking.add(this.#exchange.ownId);
    if (speaking.size === this.speaking.size && [...speaking].every((id) => this.speaking.has(id)))
      return;
    this.speaking = speaking;
    this.#hub.emit({ type: 'change' });
  }

  #report(error: GameStateError): void {
    if (this.#hub.isHeard('error')) this.#hub.emit({ type: 'error', error });
    else if (!this.#hub.closed) console.warn('gamestate-rtp:', error);
  }
}

/**
 * Turns on the microphone, and plays each other player from its place in the world. `room` is what
 * `joinRoom` gives, or LiveKit's. Without a microphone, it still plays the others.
 */
export function startVoice(
  room: Pick<Room, 'id' | 'status' | 'addTrack' | 'removeTrack'> | LiveKitRoom,
  options: VoiceOptions = {},
): Voice {
  checkOptions(options);
  if (typeof AudioContext !== 'function')
    throw new GameStateError('unsupported-browser', 'Voice needs a browser with Web Audio');
  return new RoomVoice(room, options);
}
