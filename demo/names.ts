// The names that people type: their own, and a room's.

export const MAX_NAME_LENGTH = 20;
const MAX_ROOM_LENGTH = 64;

/** Half of a surrogate pair, left by a length limit, has no UTF-8 and cannot be sent. */
export function wellFormed(text: string): string {
  return text.replace(/\p{Surrogate}/gu, '');
}

/** What is shown of a player's name. It may be empty. */
export function tidyName(typed: string): string {
  return wellFormed(typed.trim().slice(0, MAX_NAME_LENGTH));
}

/** Names that look the same lead to the same room. */
export function tidyRoom(typed: string): string {
  return typed.normalize().replace(/\s+/g, ' ').trim();
}

/** Why a room cannot have this name, if it cannot. */
export function faultOfRoom(name: string): string | undefined {
  if (!name || name.length > MAX_ROOM_LENGTH)
    return `A room's name has 1 to ${MAX_ROOM_LENGTH} characters, and this one has ${name.length}.`;
  // U+FFFD stands for a % in the address that made no character.
  if (/[\p{Cc}\p{Cs}\uFFFD]/u.test(name))
    return "This room's name has a character that cannot be shown. The link may be damaged.";
  // In a URL, these mean folders.
  if (name === '.' || name === '..') return `A room cannot be named "${name}".`;
  return undefined;
}
