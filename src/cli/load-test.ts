import { setMaxListeners } from 'node:events';
import { resolve } from 'node:path';
import { performance } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { textOf, type GameStateError } from '../codec/error.js';
import type { Room } from '../room/room.js';

export interface LoadTestSettings {
  script: string;
  url: string;
  playerCount: number;
  /** Players started in a second. */
  rate: number;
  seconds: number;
}

type Bot = (player: { url: string; index: number }) => Promise<Room>;

const PROGRESS_SECONDS = 2;
const RETRY_MS = 1000;
/** A player that is newer is still finding its transport. */
const SETTLING_MS = 2000;

/** How often each thing has happened. */
class Tally extends Map<string, number> {
  add(name: string): void {
    this.set(name, (this.get(name) ?? 0) + 1);
  }

  get total(): number {
    return [...this.values()].reduce((sum, count) => sum + count, 0);
  }

  override toString(): string {
    return Array.from(this, ([name, count]) => `${count} ${name}`).join(', ') || 'none';
  }
}

function spreadOf(values: number[]): string {
  const sorted = Float64Array.from(values).sort();
  const at = (share: number): number =>
    Math.round(sorted[Math.floor(share * (sorted.length - 1))]!);
  return values.length ? `median ${at(0.5)} ms, 99th percentile ${at(0.99)} ms` : 'not measured';
}

/** By its code, or else by its text, which may come from the server. */
function nameOf(error: unknown): string {
  return (error as GameStateError)?.code ?? JSON.stringify(textOf(error).slice(0, 200));
}

class LoadTest {
  /** With when each was joined. */
  readonly rooms = new Map<Room, number>();
  readonly joinMs: number[] = [];
  readonly ageMs: number[] = [];
  readonly failures = new Tally();
  readonly errors = new Tally();
  /** In seconds of one player's link. */
  readonly transports = new Tally();
  readonly #ending = new AbortController();

  constructor(
    readonly bot: Bot,
    readonly settings: LoadTestSettings,
  ) {
    setMaxListeners(0, this.#ending.signal);
  }

  async play(index: number): Promise<void> {
    const { signal } = this.#ending;
    const pause = (ms: number): Promise<unknown> => sleep(ms, 0, { signal }).catch(() => undefined);
    await pause((1000 * index) / this.settings.rate);
    while (!signal.aborted) {
      const startedAt = performance.now();
      try {
        const room = await this.bot({ url: this.settings.url, index });
        if (typeof room?.leave !== 'function') throw new Error('The script returned no room');
        this.joinMs.push(performance.now() - startedAt);
        await this.#stayIn(room);
      } catch (error) {
        if (!this.failures.has(nameOf(error)))
          console.log(`A join failed: ${JSON.stringify(textOf(error))}`);
        this.failures.add(nameOf(error));
        await pause(RETRY_MS);
      }
    }
  }

  async measure(): Promise<void> {
    for (const [room, joinedAt] of this.rooms) {
      if (performance.now() - joinedAt < SETTLING_MS) continue;
      for (const [{ transport }, { stateAgeMs }] of await room.game.stats()) {
        this.transports.add(transport);
        if (stateAgeMs !== undefined) this.ageMs.push(stateAgeMs);
      }
    }
  }

  end(): void {
    this.#ending.abort();
    for (const room of this.rooms.keys()) void room.leave();
  }

  async #stayIn(room: Room): Promise<void> {
    if (this.#ending.signal.aborted || room.game.closed) return room.leave();
    this.rooms.set(room, performance.now());
    // A room that the server closes is a match that has ended.
    room.game.on('error', ({ error }) => error.code === 'closed' || this.errors.add(error.code));
    await new Promise((end) => room.on('status', ({ status }) => status === 'closed' && end(0)));
    this.rooms.delete(room);
  }
}

/** Resolves to whether some joined, and no join failed. */
export async function loadTest(settings: LoadTestSettings): Promise<boolean> {
  const { script, playerCount, seconds } = settings;
  const { default: bot } = (await import(pathToFileURL(resolve(script)).href)) as { default?: Bot };
  if (typeof bot !== 'function')
    throw new Error(`${script} must have a function as its default export, which returns a room`);
  const test = new LoadTest(bot, settings);
  const { rooms, joinMs, failures, transports } = test;
  // One bot's mistake must not end the others.
  process.on('uncaughtException', (error) => test.errors.add(`thrown: ${nameOf(error)}`));
  let isInterrupted = false;
  process.once('SIGINT', () => (isInterrupted = true));

  const [startedAt, cpuBefore] = [performance.now(), performance.eventLoopUtilization()];
  const players = Array.from({ length: playerCount }, (_, index) => test.play(index));
  for (let second = 1; second <= seconds && !isInterrupted; second++) {
    await sleep(startedAt + 1000 * second - performance.now());
    await test.measure();
    if (second % PROGRESS_SECONDS) continue;
    console.log(
      `${second} s: ${rooms.size} of ${playerCount} playing, ${joinMs.length} joins, ${failures.total} failed`,
    );
  }
  const busy = performance.eventLoopUtilization(cpuBefore).utilization;
  test.end();
  await Promise.race([Promise.all(players), sleep(5000)]);

  const shares = Array.from(
    transports,
    ([name, count]) => `${name} ${Math.round((100 * count) / transports.total)}%`,
  );
  console.log(`
Joins:        ${joinMs.length}, ${spreadOf(joinMs)}
Failures:     ${failures}
Transports:   ${shares.join(', ') || 'not measured'}
Age of state: ${spreadOf(test.ageMs)}
Errors:       ${test.errors}`);
  if (busy > 0.8)
    console.log(
      `This process was ${Math.round(100 * busy)}% busy, so the times are partly its own. Spread the players over more processes`,
    );
  return joinMs.length > 0 && !failures.size;
}
