import type { Team } from './objects.js';

export type Totals = Record<Team, number>;

const TEAMS = ['blue', 'orange'] as const;
const MAX_GOALS = 999;
/** After longer than this, the room may have started another match. */
const RELOAD_MS = 60_000;

/**
 * The rules of the score. Players tell each other totals and the higher total wins, so the order
 * does not matter, and hearing the same score twice does no harm.
 *
 * Goals with no other person there are practice. They show until one comes, and never reach the room.
 */
export class Scoreboard {
  readonly #room: Totals = { blue: 0, orange: 0 };
  /** The room's totals and the practice goals since. */
  readonly #practice: Totals = { blue: 0, orange: 0 };
  #hasCompany = false;

  /** What to show, and to tell. */
  get totals(): Totals {
    return { ...(this.#hasCompany ? this.#room : this.#practice) };
  }

  get hasCompany(): boolean {
    return this.#hasCompany;
  }

  /** Notes whether another person is here. Says whether that wiped any practice goals. */
  setCompany(hasCompany: boolean): boolean {
    if (hasCompany === this.#hasCompany) return false;
    this.#hasCompany = hasCompany;
    const hadGoals = TEAMS.some((team) => this.#practice[team] > this.#room[team]);
    Object.assign(this.#practice, this.#room);
    return hadGoals;
  }

  addGoal(team: Team): void {
    this.hear({ [team]: this.totals[team] + 1 }, { isPractice: !this.#hasCompany });
  }

  /** Says whether the totals changed. */
  hear(heard: Partial<Totals>, { isPractice }: { isPractice: boolean }): boolean {
    const before = this.totals;
    if (!isPractice) raise(this.#room, heard);
    if (!this.#hasCompany) raise(this.#practice, heard);
    return TEAMS.some((team) => this.totals[team] !== before[team]);
  }

  /** For `restore`. `now` is a `Date.now()`. */
  save(now: number): string {
    return JSON.stringify({ savedAt: now, room: this.#room, totals: this.totals });
  }

  /** Throws if `saved` is no JSON. */
  restore(saved: string, now: number): void {
    const { savedAt, room, totals } = JSON.parse(saved) ?? {};
    this.hear(room ?? {}, { isPractice: !(now - savedAt < RELOAD_MS) });
    this.hear(totals ?? {}, { isPractice: true });
  }
}

function raise(totals: Totals, heard: Partial<Totals>): void {
  for (const team of TEAMS) {
    const goals = heard[team];
    if (Number.isInteger(goals)) totals[team] = Math.min(MAX_GOALS, Math.max(totals[team], goals!));
  }
}
