/** Covers the way from the worker to the page. */
export const MARGIN_MS = 6;
const SLOT_MS = 250;
const SLOTS = 40;
/** Until it has this many slots, a link is taken to lose packets. */
const LEARNING_SLOTS = 16;
/** Waits that come in this share of the slots are always covered. */
const COMMON = 0.2;
/** Rarer ones are covered for two intervals, and within these bounds unless the states are far apart. */
const SPARE_MS = { least: 30, most: 91 };
/** A wait this much longer than we allow for is an outage, and so is all that follows it for a second. */
const OUTAGE = { excessMs: 150, lastsMs: 1000, apartMs: 4000 };
/** This many slots that all need far less say that a queue has drained. */
const CALM_SLOTS = 4;
/** Losses come again, so a quick fall only wavers. */
const FALL_MS = 20_000;

const ascending = (a: number, b: number): number => a - b;

/**
 * Works out how late to play the objects of one rate. It is told each wait: how long after one state's
 * time the next one arrived. That sums up the clock offset, transit, jitter, the rate and loss.
 */
export class JitterBuffer {
  /** The lag to play at. */
  needed = NaN;
  heardAt = -Infinity;
  /** For each recent slot of time, oldest first, its first wait and its longest. */
  #slots: { first: number; longest: number }[] = [];
  #slotEnd = -Infinity;
  #slotCount = 0;
  #outageAt = -Infinity;
  #decidedAt = 0;

  /** It has seen more than a passing burst. */
  get isEstablished(): boolean {
    return this.#slotCount >= CALM_SLOTS;
  }

  /** Returns whether `needed` was worked out again. */
  observe(wait: number, intervalMs: number, now: number): boolean {
    this.heardAt = now;
    if (wait > this.needed + OUTAGE.excessMs && now - this.#outageAt > OUTAGE.apartMs)
      this.#outageAt = now;
    if (now - this.#outageAt < OUTAGE.lastsMs) return false;

    const slot = this.#slots[this.#slots.length - 1]!;
    if (now < this.#slotEnd) {
      if (wait <= slot.longest) return false;
      slot.longest = wait;
    } else {
      if (this.#slots.push({ first: wait, longest: wait }) > SLOTS) this.#slots.shift();
      this.#slotEnd = now + SLOT_MS;
      this.#slotCount++;
    }
    this.#decide(intervalMs, now);
    return true;
  }

  #decide(intervalMs: number, now: number): void {
    const calm = this.#slots.slice(-CALM_SLOTS - 1);
    const hasDrained = calm.every(({ longest }) => longest < this.needed - 2 * OUTAGE.excessMs);
    if (hasDrained) this.#slots = calm;

    const count = this.#slots.length;
    const usual = this.#slots.map(({ first }) => first).sort(ascending)[(count - 1) >> 1]!;
    const longest = this.#slots.map((slot) => slot.longest).sort(ascending);
    const common = longest[Math.floor((count - 1) * (1 - COMMON))]!;
    const spare = Math.max(SPARE_MS.least, intervalMs / 5, Math.min(2 * intervalMs, SPARE_MS.most));
    // Where one packet is lost now and then, two in a row will be. The very longest wait may be a fluke.
    const rare =
      this.#slotCount < LEARNING_SLOTS ? spare : 2 * (longest.at(-2)! - usual) + MARGIN_MS;
    const needed = Math.max(common + MARGIN_MS, usual + Math.min(rare, spare));

    const isFresh = hasDrained || this.#slotCount <= LEARNING_SLOTS;
    const kept = Math.exp((this.#decidedAt - now) / FALL_MS);
    this.needed = isFresh ? needed : needed + Math.max(0, this.needed - needed) * kept;
    this.#decidedAt = now;
  }
}
