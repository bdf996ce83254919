import { copyValue } from '../codec/copy-value.js';
import { badValue, GameStateError, textOf } from '../codec/error.js';
import type { AnyObject, Layout } from '../codec/layout.js';
import type { TypeDefinition } from '../codec/type-definition.js';
import { ErrorGate } from '../common/error-gate.js';
import { idOf, keyOf } from '../common/identity.js';
import { listedLayoutOf, Packer } from '../prediction/rules.js';
import type { SessionCore } from '../session/core.js';
import type { PeerState } from '../session/peer.js';
import { checkRange, prepareFields } from '../session/publishing.js';
import { changedField } from '../session/rounding.js';
import { SLOT_COUNT, WORLD_SLOT, type Effect, type Objects, type Player } from './exchange.js';
import { neutralOf } from './neutral.js';
import type { SimulationRules, StepContext } from './rules.js';

/** The ids below this are the game's own to choose. */
const FIRST_NEW_ID = 2 ** 20;
const NO_STEPS: number[] = [];

export type AnyRules = SimulationRules<unknown, TypeDefinition, TypeDefinition, TypeDefinition>;

/** Calls a game's rules. What they throw or get wrong is reported, and the rest of the world goes on. */
export class Runner {
  readonly rate: number;
  /** By name. */
  readonly layouts = new Map<string, Layout>();
  readonly inputs: Packer;
  /** By tag. */
  readonly effects = new Map<number, Packer>();
  readonly neutralInput: Uint8Array;
  readonly #errors = new ErrorGate();

  /** Throws for wrong rules. */
  constructor(
    readonly session: SessionCore,
    readonly rules: AnyRules,
  ) {
    const { catalog } = session;
    const { types, effects = [], rate = 60 } = rules ?? {};
    for (const [name, list] of Object.entries({ types, effects }))
      if (!Array.isArray(list)) throw badValue(name, 'an array of types', list);
    for (const type of types)
      this.layouts.set(type?.name, listedLayoutOf(catalog, type, 'types', 'defineType'));
    const packerOf = (type: TypeDefinition, path: string): Packer =>
      new Packer(catalog, listedLayoutOf(catalog, type, path, 'defineMessage'));
    this.inputs = packerOf(rules.input, 'input');
    for (const packer of effects.map((type) => packerOf(type, 'effects')))
      this.effects.set(packer.layout.tag, packer);
    this.rate = checkRange('rate', rate, 1, 240);
    const saving = rules.save || rules.restore ? (['save', 'restore'] as const) : [];
    for (const name of ['create', 'step', 'read', 'write', ...saving] as const)
      if (typeof rules[name] !== 'function') throw badValue(name, 'a function', rules[name]);
    const { name, fields } = this.inputs.layout;
    this.neutralInput = this.inputs.pack({ ...neutralOf(fields), type: name });
  }

  stepsIn(ms: number): number {
    return (ms * this.rate) / 1000;
  }

  keyOf(object: AnyObject): string {
    return keyOf(this.layouts.get(object.type)!.tag, idOf(object));
  }

  /** Whether a peer defines one of the simulation's types in another way, which has been reported. */
  isMisreadBy({ mismatches }: PeerState): boolean {
    if (!mismatches.size) return false;
    return [this.inputs.layout, ...this.layouts.values()].some(({ tag }) => mismatches.has(tag));
  }

  /** Runs one step, counts the ids that it takes in `players`, and returns its effects. */
  step(world: unknown, step: number, players: readonly Player[]): Effect[] {
    const effects: Effect[] = [];
    const context: StepContext<TypeDefinition> = {
      step,
      newId: (playerId) => {
        const player = players.find((each) => each.playerId === playerId) ?? players[WORLD_SLOT]!;
        return FIRST_NEW_ID + SLOT_COUNT * player.idCount++ + player.id;
      },
      emit: (effect: AnyObject) => {
        const messageTag = this.session.catalog.layoutOf(effect).tag;
        const body = this.effects.get(messageTag)?.pack(effect);
        if (!body) throw badValue('type', "one of the simulation's effects", effect.type);
        effects.push({ step, messageTag, body });
      },
    };
    this.guard('step', () => {
      const inputs = new Map<string, AnyObject>();
      for (const { id, playerId, input } of players)
        if (id !== WORLD_SLOT) inputs.set(playerId, this.inputs.unpack(input));
      this.rules.step(world, inputs as never, 1 / this.rate, context);
    });
    return effects;
  }

  /** Checked copies. An object that has not changed, or has a wrong value, is the same one as in `last`. */
  read(world: unknown, last: Objects): Objects {
    const objects = new Map<string, AnyObject>();
    const isRead = this.guard('read', () => {
      for (const object of this.rules.read(world) as Iterable<AnyObject>) {
        const layout = this.layouts.get(object?.type);
        if (!layout) this.report(badValue('type', "one of the simulation's types", object?.type));
        else this.#keep(layout, object, last, objects);
      }
      return true;
    });
    return isRead ? objects : last;
  }

  /** Nothing if the rules do not save. */
  save(world: unknown): unknown {
    return this.guard('save', () => this.rules.save?.(world));
  }

  /** With `saved`, the world first goes back to that. */
  write(world: unknown, objects: Objects, saved?: unknown): void {
    if (saved !== undefined) this.guard('restore', () => this.rules.restore!(world, saved));
    const copies = Array.from(objects.values(), (object) => this.copy(object));
    this.guard('write', () => this.rules.write(world, copies as never));
  }

  copy(object: AnyObject): AnyObject {
    const copy = { ...object };
    for (const { name, shape } of this.layouts.get(object.type)!.fields)
      if (typeof copy[name] === 'object') copy[name] = copyValue(shape, copy[name]);
    return copy;
  }

  isPredicted(object: AnyObject, playerId: string): boolean {
    const { rules } = this;
    if (!rules.isPredicted) return true;
    return !!this.guard('isPredicted', () => rules.isPredicted!(object as never, playerId));
  }

  isTeleport(from: AnyObject, to: AnyObject): boolean {
    const { rules } = this;
    if (!rules.isTeleport || from === to) return false;
    return !!this.guard('isTeleport', () => rules.isTeleport!(from as never, to as never));
  }

  /** Calls one of the rules' functions. Returns nothing if that throws. */
  guard<T>(name: keyof AnyRules, call: () => T): T | undefined {
    try {
      return call();
    } catch (cause) {
      const message = `The ${name} function threw: ${textOf(cause)}`;
      return void this.report(new GameStateError('listener-failed', message, { cause }));
    }
  }

  report(error: GameStateError, peer?: PeerState): void {
    if (this.#errors.admits(error, this.session.now())) this.session.report(error, peer);
  }

  #keep(layout: Layout, object: AnyObject, last: Objects, objects: Map<string, AnyObject>): void {
    const key = keyOf(layout.tag, object.id!);
    let kept = last.get(key);
    try {
      if (objects.has(key)) throw badValue(`${layout.name}.id`, 'unique in the world', object.id);
      if (!kept || changedField(layout, NO_STEPS, object, kept))
        kept = prepareFields(layout, object);
    } catch (error) {
      if (!(error instanceof GameStateError)) throw error;
      this.report(error);
    }
    if (kept && !objects.has(key)) objects.set(key, kept);
  }
}
