import type { Layout } from '../codec/layout.js';
import { isInternal } from '../common/internal-types.js';

/** A type as the game's author knows it. Shared objects, requests and replies travel under names of the SDK's. */
export function labelOf({ name, base, isMessage }: Layout): string {
  if (base) return `${base.name} (shared)`;
  if (!isInternal(name)) return isMessage ? `${name} (message)` : name;
  const [, type, part] = /^\$(.*?)(?:\.(request|reply))?$/s.exec(name)!;
  return `${type} (${part ?? 'SDK'})`;
}
