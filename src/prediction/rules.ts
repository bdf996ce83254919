import { ByteReader } from '../codec/byte-reader.js';
import { ByteWriter } from '../codec/byte-writer.js';
import { areSame } from '../codec/bytes.js';
import type { Catalog } from '../codec/catalog.js';
import { checkLiveObject } from '../codec/check.js';
import { compileWire } from '../codec/custom-wire.js';
import { badValue, GameStateError, textOf } from '../codec/error.js';
import type { AnyObject, Layout, Wire } from '../codec/layout.js';
import type { MessageOf, ObjectOf, TypeDefinition } from '../codec/type-definition.js';
import type { PeerState } from '../session/peer.js';
import { checkRange, prepare } from '../session/publishing.js';
import type { JumpDetector } from './jump-detector.js';

/** How a player's inputs move its object. The page and the host use the same. */
export interface Rules<
  State extends TypeDefinition = TypeDefinition,
  Input extends TypeDefinition = TypeDefinition,
> {
  /** The type of a player's object, from `defineType`. */
  state: State;
  /** The type of one step's input, from `defineMessage`. */
  input: Input;
  /** Steps in a second, from 1 to 240. Default 60. */
  rate?: number;
  /**
   * Returns the next state. It may change the one that it is given. `dt` is in seconds. It is
   * called again for the same input after a correction, so it must do nothing else. Inputs are
   * untrusted.
   *
   * It calls `teleport` if the object has jumped, and is not to be drawn in the places between. An
   * obvious jump needs no call: one in `position`, `x`, `y` or `z` that is over 1 unit, and ten
   * times as long as any step before it.
   */
  step(
    state: ObjectOf<State>,
    input: MessageOf<Input>,
    dt: number,
    teleport: () => void,
  ): ObjectOf<State>;
}

/** The most that a state or an input may encode to, so that it fits in a packet with its heading. */
export const MAX_STEP_BYTES = 900;

export interface Stepped {
  state: Uint8Array;
  isJump: boolean;
}

/** Gives `step` the types of its arguments. */
export function defineRules<State extends TypeDefinition, Input extends TypeDefinition>(
  rules: Rules<State, Input>,
): Rules<State, Input> {
  return rules;
}

/** Throws unless a type that the rules name under `path` is of the right kind, and one of the game's. */
export function listedLayoutOf(
  catalog: Catalog,
  type: TypeDefinition,
  path: string,
  maker: 'defineType' | 'defineMessage',
): Layout {
  const layout = catalog.byName.get(type?.name);
  if (
    layout &&
    layout.tag === (type.tag ?? layout.tag) &&
    !layout.isMessage === (maker === 'defineType')
  )
    return layout;
  throw badValue(path, `made with ${maker}, and listed in the game's types`, type?.name);
}

/** Turns the objects of one type into bytes and back. */
export class Packer {
  readonly #wire: Wire;
  readonly #writer = new ByteWriter();

  constructor(
    readonly catalog: Catalog,
    readonly layout: Layout,
  ) {
    this.#wire = compileWire(layout);
  }

  /** Throws for a wrong value. */
  pack(value: unknown): Uint8Array {
    const { name, isMessage } = this.layout;
    const object = value as AnyObject | undefined;
    if (object?.type !== name) throw badValue('type', `'${name}'`, object?.type ?? object);
    const writer = this.#writer;
    writer.at = 0;
    this.#wire.write(
      writer,
      prepare(object, this.catalog, 'gse', isMessage ? 'message' : 'object'),
      'gse',
    );
    if (writer.at <= MAX_STEP_BYTES) return writer.toBytes();
    const message = `${name} encodes to ${writer.at} bytes, and the limit is ${MAX_STEP_BYTES}`;
    throw new GameStateError('too-large', message, { expected: MAX_STEP_BYTES, actual: writer.at });
  }

  /**
   * Whether our state and a peer's agree in all that both have. Either type may have fields appended,
   * and the peer's may have enum values that we read as absent.
   */
  agree(ours: Uint8Array, theirs: Uint8Array): boolean {
    const length = Math.min(ours.length, theirs.length);
    return (
      areSame(ours.subarray(0, length), theirs.subarray(0, length)) ||
      areSame(this.pack(this.unpack(ours)), this.pack(this.unpack(theirs)))
    );
  }

  /** Throws for bytes that are not a sound value. */
  unpack(bytes: Uint8Array): AnyObject {
    const object = this.#wire.read(new ByteReader(bytes), 'gse');
    checkLiveObject(this.layout, object);
    return object;
  }
}

/**
 * Runs a game's step function from bytes to bytes. Each side then steps from exactly the values that
 * the wire can hold, so both get the same bits, and the function cannot spoil a state that is kept.
 */
export class Stepper {
  readonly states: Packer;
  readonly inputs: Packer;
  readonly rate: number;
  readonly #rules: Rules;

  constructor(catalog: Catalog, rules: Rules) {
    this.states = new Packer(catalog, listedLayoutOf(catalog, rules?.state, 'state', 'defineType'));
    this.inputs = new Packer(
      catalog,
      listedLayoutOf(catalog, rules.input, 'input', 'defineMessage'),
    );
    this.rate = checkRange('rate', rules.rate ?? 60, 1, 240);
    if (typeof rules.step !== 'function') throw badValue('step', 'a function', rules.step);
    this.#rules = rules;
  }

  /** Whether a peer defines the state or the input in another way, which has been reported. */
  isMisreadBy(peer: PeerState | undefined): boolean {
    return [this.states, this.inputs].some(({ layout }) => peer?.mismatches.has(layout.tag));
  }

  /** Throws a `GameStateError` if the input is wrong, or the function throws or gives a wrong state. */
  step(stateBytes: Uint8Array, inputBytes: Uint8Array, jumps: JumpDetector): Stepped {
    const state = this.states.unpack(stateBytes);
    const input = this.inputs.unpack(inputBytes);
    const { id } = state;
    const from = jumps.placeOf(state);
    let isMarked = false;
    const teleport = (): void => void (isMarked = true);
    let next: AnyObject | undefined;
    try {
      next = this.#rules.step(
        state as never,
        input as never,
        1 / this.rate,
        teleport,
      ) as typeof next;
    } catch (cause) {
      const message = `The step function threw: ${textOf(cause)}`;
      throw new GameStateError('listener-failed', message, { cause });
    }
    if (next?.id !== id) throw badValue("step's result", 'the next state, with the same id', next);
    const bytes = this.states.pack(next);
    return { state: bytes, isJump: isMarked || jumps.isJump(from, jumps.placeOf(next!)) };
  }
}
