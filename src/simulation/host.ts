import { attempt, type GameStateError } from '../codec/error.js';
import type { AnyObject } from '../codec/layout.js';
import { PLAYER } from '../common/internal-types.js';
import { SELF } from '../prediction/exchange.js';
import { inputsOf } from '../prediction/input-buffer.js';
import type { Change } from '../session/observer.js';
import type { PeerState } from '../session/peer.js';
import { Ticker, type TickEvent } from '../session/ticker.js';
import { isPublished, SLOT_COUNT, WORLD_SLOT, type Objects, type Player } from './exchange.js';
import { Picture } from './picture.js';
import { Publisher, type Recipient } from './publisher.js';
import type { Parts, Role } from './role.js';
import { StepInputs } from './step-inputs.js';

/** In a page, frames run the steps, so that each has a fresh input. A timer runs those that are this late. */
const FRAME_GRACE_MS = 50;

interface Member {
  readonly player: Player;
  readonly inputs: StepInputs;
  /** Absent for the host's own player. */
  readonly peer?: PeerState;
}

/** Steps the one true world, on a server or in a page. */
export class Host implements Role {
  readonly playerId?: string;
  readonly corrections = 0;
  readonly #ticker: Ticker;
  readonly #publisher: Publisher;
  readonly #picture: Picture;
  /** By player id. */
  readonly #members = new Map<string, Member>();
  /** By slot. One that is left keeps its count of ids for the next player. */
  readonly #slots: Player[] = [];
  /** Those of the slots that are taken. */
  #players: Player[];
  #tickCount = 0;
  #step = 0;
  #publishedStep = 0;
  #previous: Objects = new Map();
  #newest: Objects = this.#previous;
  /** The time of the tick that `newest` is from. */
  #readAt = -Infinity;
  /** Given while a page is in `update`. */
  #frame?: { readInput: () => Uint8Array; lagMs: number };

  constructor(
    readonly parts: Parts,
    readonly tickRate: number,
  ) {
    const { runner } = parts;
    const { session } = runner;
    this.#publisher = new Publisher(runner, tickRate);
    this.#picture = new Picture(runner);
    this.#players = [this.#playerAt(WORLD_SLOT)];
    const clock = {
      now: () => session.now() - (this.#frame?.lagMs ?? FRAME_GRACE_MS),
      schedule: (action: () => void, delayMs: number) => session.schedule(action, delayMs),
    };
    this.#ticker = session.ticker ?? new Ticker(clock, runner.rate);
    this.#ticker.phases.inputs.add(this.#runSteps);
    this.#ticker.phases.outputs.add(this.#publish);
    if (session.ticker) return;
    this.#admit((this.playerId = SELF));
    this.#ticker.start();
  }

  change(change: Change): void {
    if (!change.peer) this.#publisher.noteChange(change);
  }

  /** A hidden page's timers are slow, and its packets are not. */
  settle(): void {
    if (this.playerId) this.#ticker.poll();
  }

  update(readInput: () => Uint8Array, time: number): AnyObject[] {
    const { runner } = this.parts;
    const now = runner.session.now();
    const lagMs = Math.max(0, Math.min(FRAME_GRACE_MS, now - time));
    // The others' steps must run whatever becomes of our own input, so its error waits.
    const errors: unknown[] = [];
    const readOrNeutral = (): Uint8Array => {
      try {
        return readInput();
      } catch (error) {
        errors.push(error);
        return runner.neutralInput;
      }
    };
    this.#frame = { readInput: readOrNeutral, lagMs };
    try {
      this.settle();
    } finally {
      this.#frame = undefined;
    }
    if (errors.length) throw errors[0];
    const part = Math.max(
      0,
      Math.min(1, ((now - lagMs - this.#readAt) * this.#ticker.rate) / 1000),
    );
    return this.#picture.draw(this.#previous, this.#newest, part, time);
  }

  close(): void {
    this.#ticker.phases.inputs.delete(this.#runSteps);
    this.#ticker.phases.outputs.delete(this.#publish);
    if (this.playerId) this.#ticker.stop();
    this.#publisher.close();
  }

  readonly #runSteps = (): void => {
    const { runner, hub } = this.parts;
    const due = Math.floor(((this.#tickCount + 1) * runner.rate) / this.#ticker.rate);
    while (this.#step < due && !hub.closed) this.#runStep();
    for (const { inputs } of this.#members.values()) inputs.noteTick(this.#step);
    this.#tickCount++;
  };

  #runStep(): void {
    const { runner, world, hub, checker } = this.parts;
    const step = this.#step;
    this.#followPeers();
    const applied = [...this.#members.values()].filter((member) => this.#takeInput(member, step));
    checker?.check(world, step, this.#players);
    const effects = runner.step(world, step, this.#players);
    this.#step++;
    for (const effect of effects) this.#publisher.addEffect(effect);
    for (const { player } of hub.isHeard('input') ? applied : []) {
      const input = runner.inputs.unpack(player.input);
      const event = { type: 'input', playerId: player.playerId, input };
      hub.emit(event);
    }
    for (const { messageTag, body } of effects) {
      const message = runner.effects.get(messageTag)!.unpack(body);
      const event = { type: message.type, message };
      hub.emit(event);
    }
  }

  /** One player's bad input costs that player one step, and no one else anything. */
  #takeInput({ player, inputs, peer }: Member, step: number): boolean {
    const { runner } = this.parts;
    let isNew = false;
    if (!peer && this.#frame) inputs.addOwn(step, this.#frame.readInput());
    const report = (error: GameStateError): void => runner.report(error, peer);
    if (peer && !runner.isMisreadBy(peer))
      attempt(
        () => inputs.read(inputsOf(peer), runner.inputs.layout.tag, this.#admitToken),
        report,
      );
    attempt(() => (isNew = inputs.take(step)), report);
    player.input = inputs.current;
    return isNew;
  }

  /** A `$step` goes under the token, which must therefore be no one else's. */
  readonly #admitToken = (token: number): number | undefined =>
    [...this.#members.values()].some(({ inputs }) => inputs.token === token) ? undefined : 0;

  #followPeers(): void {
    const { peersById } = this.parts.runner.session;
    for (const [playerId, { player, peer }] of this.#members) {
      if (!peer || peersById.get(playerId) === peer) continue;
      this.#members.delete(playerId);
      this.#players = this.#players.filter((other) => other !== player);
    }
    for (const [playerId, peer] of peersById)
      if (!this.#members.has(playerId) && this.#players.length < SLOT_COUNT)
        this.#admit(playerId, peer);
  }

  #admit(playerId: string, peer?: PeerState): void {
    const free = this.#players.findIndex(({ id }, at) => id !== at);
    const slot = free < 0 ? this.#players.length : free;
    const player = Object.assign(this.#playerAt(slot), { playerId });
    this.#players = this.#players.toSpliced(slot, 0, player);
    this.#members.set(playerId, { player, peer, inputs: new StepInputs(this.parts.runner) });
  }

  #playerAt(id: number): Player {
    const input = this.parts.runner.neutralInput;
    return (this.#slots[id] ??= { type: PLAYER.name, id, playerId: '', input, idCount: 0 });
  }

  readonly #publish = ({ time }: TickEvent): void => {
    const { runner, world, hub } = this.parts;
    const step = this.#step;
    const isDue = step > this.#publishedStep && isPublished(step, runner.rate, this.tickRate);
    if (!isDue && !this.#frame) return;
    this.#previous = this.#newest;
    this.#newest = runner.read(world, this.#newest);
    this.#readAt = time;
    if (!isDue || hub.closed) return;
    this.#publishedStep = step;
    const recipients: Recipient[] = [];
    for (const { peer, player, inputs } of this.#members.values())
      if (peer && inputs.token !== undefined)
        recipients.push({
          peer,
          slot: player.id,
          token: inputs.token,
          received: inputs.takeReport(step),
        });
    this.#publisher.publish(
      { step, objects: this.#newest, players: this.#players },
      recipients,
      time,
    );
  };
}
