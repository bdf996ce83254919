import type { MessageOf, ObjectOf, TypeDefinition } from '../codec/type-definition.js';

/** What one step may use besides its inputs. All of it gives the same result in a replay. */
export interface StepContext<Effect extends TypeDefinition = never> {
  /** How many steps came before this one. */
  readonly step: number;
  /**
   * An id of 2 ** 20 or more, for an object that this step creates. Name the player who causes it, so
   * that its page and the host choose the same id, whatever the others create meanwhile.
   */
  newId(playerId?: string): number;
  /**
   * Tells the simulation's listeners of a sound or a spark: once, however often the step is replayed.
   * Two effects are the same one if they are within 200 ms, and differ only in floats and vectors.
   */
  emit(effect: MessageOf<Effect> | MessageOf<Effect, 'given'>): void;
}

/** How the players' inputs move a whole world. The pages and the host use the same. */
export interface SimulationRules<
  World = unknown,
  State extends TypeDefinition = TypeDefinition,
  Input extends TypeDefinition = TypeDefinition,
  Effect extends TypeDefinition = never,
> {
  /** The types of the world's objects, from `defineType`. */
  types: readonly State[];
  /** The type of one player's input for one step, from `defineMessage`. */
  input: Input;
  /** The types of what `step` may `emit`, from `defineMessage`. */
  effects?: readonly Effect[];
  /** Steps in a second, from 1 to 240. Default 60. */
  rate?: number;
  /** Makes a world. It may be called more than once. */
  create(): World;
  /**
   * Moves the world on by `dt` seconds, with one input for each player, by id. Inputs are untrusted.
   * A page runs a step again after a correction, so it must change nothing but the world.
   */
  step(
    world: World,
    inputs: ReadonlyMap<string, MessageOf<Input>>,
    dt: number,
    context: NoInfer<StepContext<Effect>>,
  ): void;
  /** All that a step can change, as objects. They are copied. */
  read(world: World): Iterable<ObjectOf<State> | ObjectOf<State, 'given'>>;
  /**
   * Makes the world hold these objects and no others. It may keep them. They may come in another
   * order than the host's `read` gave, so sort them by id if the order matters to `step`.
   */
  write(world: World, objects: ObjectOf<State>[]): void;
  /**
   * A copy of what the world keeps besides its objects, such as a physics engine's contacts. It stays
   * in the page, which passes it to `restore` before it writes the host's objects of that same step.
   */
  save?(world: World): unknown;
  /** Takes a world back to what `save` gave, for this world or another. */
  restore?(world: World, saved: unknown): void;
  /**
   * Whether a player's page predicts an object. One that it does not is left out of that page's world,
   * and is drawn interpolated. By default, all are predicted.
   */
  isPredicted?(object: ObjectOf<State>, playerId: string): boolean;
  /** Whether an object has jumped from one state to the other, and is not to be drawn in between. */
  isTeleport?(from: ObjectOf<State>, to: ObjectOf<State>): boolean;
}

/** Gives the functions of a simulation the types of their arguments. */
export function defineSimulation<
  World,
  State extends TypeDefinition,
  Input extends TypeDefinition,
  Effect extends TypeDefinition = never,
>(
  rules: SimulationRules<World, State, Input, Effect>,
): SimulationRules<World, State, Input, Effect> {
  return rules;
}
