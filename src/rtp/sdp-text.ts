// Splits an SDP (RFC 8866) into sections and lines, however it was typed, pasted or saved.

import { badValue, GameStateError } from '../codec/error.js';

const MAX_SDP_LENGTH = 65_536;
const LINE_BREAK = /[\n\r\u0085\u2028\u2029]/;
/** Byte order marks, also when wrongly decoded, and control and zero-width characters. */
const UNSEEN = /^ï»¿|\ufffd|(?![\s\u0085])[\p{Cc}\p{Cf}]/gu;

/** The lines before the first `m=`, or one `m=` line and those that follow it. */
export class Section {
  readonly lines: { type: string; value: string }[] = [];

  /** The value of the first line of a type. */
  field(type: string): string | undefined {
    return this.lines.find((line) => line.type === type)?.value;
  }

  /** What follows the colon in each `a=name` line, or '' where nothing does. */
  attributes(name: string): string[] {
    return this.lines.flatMap(({ type, value }) => {
      const match = type === 'a' ? /^([^: ]+) ?:? ?(.*)/.exec(value) : null;
      return match?.[1]!.toLowerCase() === name ? [match[2]!] : [];
    });
  }

  has(name: string): boolean {
    return this.attributes(name).length > 0;
  }
}

export interface Description {
  session: Section;
  media: Section[];
}

/** Values come trimmed, with single spaces and none beside a slash. Other lines are skipped. */
export function parseSdp(sdp: string): Description {
  if (typeof sdp !== 'string') throw badValue('sdp', 'a string', sdp);
  if (sdp.length > MAX_SDP_LENGTH)
    throw new GameStateError('too-large', `The SDP is over ${MAX_SDP_LENGTH} characters`);
  const session = new Section();
  const media: Section[] = [];
  for (const typed of sdp.replace(UNSEEN, '').split(LINE_BREAK)) {
    const line = typed.replace(/\s+/g, ' ').replace(/ ?\/ ?/g, '/');
    const match = /^([a-z]) ?= ?(.*)/i.exec(line.trim());
    if (!match) continue;
    const type = match[1]!.toLowerCase();
    if (type === 'm') media.push(new Section());
    (media.at(-1) ?? session).lines.push({ type, value: match[2]! });
  }
  return { session, media };
}
