// A listener has a fixed number of lines, twice as many as it hears at once. Each is given to one speaker
// at a time, ahead of any speech while there are enough. A line changes hands only when it has been quiet,
// and carries nothing until the page has said that it knows, so no voice plays under another's name:
//
//   server   ── voices [ada, bo] ──▶          holds bo's first frames          ── frames ──▶
//   page                            ends the old track, and starts bo's ── voicesReady ─▶

import { randomInt } from 'node:crypto';
import type { Step } from '../../room/signal-stream.js';
import { HANGOVER_MS, type Speaker } from './speaker.js';
import { VoiceWriter, type VoiceFrame } from './voice-rtp.js';

/** By then, a page has played all that a line had. */
const QUIET_MS = 1000;
/** A speaker takes the place of one that is this much quieter, in dB. */
const MARGIN = 6;
/** The margin for the last quiet line, at most. Speech is this much above a room's noise. */
const MAX_MARGIN = 24;
/** A second of speech. */
const MAX_HELD = 50;

/** What a listener needs of its call. */
export interface VoiceCall {
  send(rtp: Buffer): void;
  signal(step: Step): void;
}

class Line {
  speaker?: Speaker;
  /** The speaker that the page is known to have for it. */
  confirmed?: Speaker;
  /** The speaker's spurt that it carries, unless a louder one has taken its place. */
  spurt?: number;
  sentAt = -Infinity;
  held: Buffer[] = [];
  readonly writer = new VoiceWriter(randomInt(1, 2 ** 32));

  isActive(now: number): boolean {
    return this.spurt !== undefined && now - this.sentAt < HANGOVER_MS;
  }

  giveTo(speaker: Speaker | undefined): void {
    Object.assign(this, { speaker, confirmed: undefined, spurt: undefined, held: [] });
  }
}

/** Chooses the voices that one call is sent. */
export class Listener {
  /** How many voices its link can carry now. */
  capacity = 0;
  readonly #lines: Line[];
  /** The speakers of the lines, as the page has been told and has yet to confirm. */
  #told?: (Speaker | undefined)[];
  #hasChanges = false;

  constructor(
    maxVoices: number,
    readonly call: VoiceCall,
    readonly mayHear: (speaker: Speaker) => boolean,
  ) {
    this.#lines = Array.from({ length: 2 * maxVoices }, () => new Line());
  }

  get ssrcs(): number[] {
    return this.#lines.map(({ writer }) => writer.ssrc);
  }

  activeCountAt(now: number): number {
    return this.#lines.filter((line) => line.isActive(now)).length;
  }

  offer(speaker: Speaker, frame: VoiceFrame, now: number): void {
    let line: Line | undefined;
    let quietest: Line | undefined;
    let activeCount = 0;
    let quietCount = 0;
    for (const each of this.#lines) {
      if (now - each.sentAt > QUIET_MS) quietCount++;
      if (each.speaker === speaker) line = each;
      else if (each.isActive(now)) {
        activeCount++;
        if (!quietest || each.speaker!.loudnessAt(now) < quietest.speaker!.loudnessAt(now))
          quietest = each;
      }
    }
    const isActive = !!line?.isActive(now);
    const isFull = activeCount >= this.capacity;
    const lead = speaker.loudnessAt(now) - (quietest?.speaker!.loudnessAt(now) ?? Infinity);
    // The last quiet lines take more of a lead, or noisy microphones would leave none for a first word.
    const needsQuietLine = !line || now - line.sentAt > QUIET_MS;
    const scarcity = needsQuietLine ? Math.max(1, this.#lines.length / 2 / quietCount) : 1;
    const margin = isActive ? 0 : Math.min(MAX_MARGIN, MARGIN * scarcity);
    const hasPlace = this.capacity > 0 && (!isFull || lead > margin);
    if (!hasPlace || !this.mayHear(speaker)) return void (line && (line.spurt = undefined));
    line ??= this.#assign(speaker, this.#longestQuiet(now));
    if (!line) return;
    if (isFull) quietest!.spurt = undefined;

    if (!isActive || line.spurt !== speaker.spurt) line.writer.endSpurt();
    line.spurt = speaker.spurt;
    line.sentAt = now;
    const rtp = line.writer.write(frame, now);
    if (rtp && line.confirmed === speaker) this.call.send(rtp);
    else if (rtp && line.held.push(rtp) > MAX_HELD) line.held.shift();
    this.#tell();
  }

  /** Frees the lines of those who have stopped, and gives free ones to those who may yet speak. */
  review(speakers: ReadonlySet<Speaker>, now: number): void {
    for (const line of this.#lines)
      if (line.speaker && !speakers.has(line.speaker)) this.#assign(undefined, line);
    const free = this.#lines.filter(({ speaker, sentAt }) => !speaker && now - sentAt > QUIET_MS);
    for (const speaker of this.capacity ? speakers : []) {
      if (!free.length) break;
      if (!this.#lines.some((line) => line.speaker === speaker) && this.mayHear(speaker))
        this.#assign(speaker, free.shift());
    }
    this.#tell();
  }

  /** The page has taken in what it was last told. */
  confirm(now: number): void {
    this.#lines.forEach((line, at) => {
      if (!line.speaker || line.speaker !== this.#told?.[at]) return;
      line.confirmed = line.speaker;
      const held = line.held.splice(0);
      if (!held.length || now - line.sentAt > QUIET_MS || !this.mayHear(line.speaker)) return;
      for (const rtp of held) this.call.send(rtp);
      line.sentAt = now;
    });
    this.#told = undefined;
    this.#tell();
  }

  /** A free one if there is one. */
  #longestQuiet(now: number): Line | undefined {
    const quiet = this.#lines.filter(({ sentAt }) => now - sentAt > QUIET_MS);
    return (
      quiet.find(({ speaker }) => !speaker) ?? quiet.sort((a, b) => a.sentAt - b.sentAt || 0)[0]
    );
  }

  #assign(speaker: Speaker | undefined, line: Line | undefined): Line | undefined {
    line?.giveTo(speaker);
    this.#hasChanges ||= !!line;
    return line;
  }

  /** One at a time, so that nothing piles up for a page that does not answer. */
  #tell(): void {
    if (!this.#hasChanges || this.#told) return;
    this.#hasChanges = false;
    this.#told = this.#lines.map(({ speaker }) => speaker);
    this.call.signal({ type: 'voices', ids: this.#told.map((speaker) => speaker?.id ?? null) });
  }
}
