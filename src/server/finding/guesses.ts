import type { IncomingMessage } from 'node:http';
import { BlockList, isIP } from 'node:net';
import { GameStateError } from '../../codec/error.js';
import { TokenBucket } from '../../common/token-bucket.js';
import type { Limits } from '../limits.js';

const MAX_ADDRESSES = 10_000;

const PRIVATE = new BlockList();
for (const range of [
  '127.0.0.0/8',
  '10.0.0.0/8',
  '172.16.0.0/12',
  '192.168.0.0/16',
  '100.64.0.0/10',
  '::1/128',
  'fc00::/7',
]) {
  const [address, bits] = range.split('/') as [string, string];
  PRIVATE.addSubnet(address, Number(bits), familyOf(address));
}

function familyOf(address: string): 'ipv4' | 'ipv6' {
  return isIP(address) === 6 ? 'ipv6' : 'ipv4';
}

/** Whom a request is counted against: the nearest public address, as only a proxy of our own has a private one. */
export function sourceOf({ socket, headers }: IncomingMessage): string {
  const hops = [...String(headers['x-forwarded-for'] ?? '').split(','), socket.remoteAddress ?? '']
    .map((each) => each.trim().replace(/^::ffff:(?=\d+\.)|%.*/gi, ''))
    .filter((each) => isIP(each));
  const address = hops.findLast((each) => !PRIVATE.check(each, familyOf(each))) ?? hops[0] ?? '';
  if (isIP(address) !== 6) return address;
  // One subscriber has a whole /64.
  const [head, tail = []] = new URL(`ws://[${address}]`).hostname
    .slice(1, -1)
    .split('::')
    .map((half) => half.split(':').filter(Boolean));
  const zeros = Array<string>(8 - head!.length - tail.length).fill('0');
  return [...head!, ...zeros, ...tail].slice(0, 4).join(':');
}

/** Limits how many wrong codes may be tried, from one address and from all together. */
export class Guesses {
  /** By address, the one that was used longest ago first. */
  readonly #allowances = new Map<string, TokenBucket>();
  readonly #ofAll: TokenBucket;

  constructor(readonly limits: Limits) {
    this.#ofAll = new TokenBucket(limits.guessesOfAll);
  }

  /** Pays for a guess beforehand, or throws. Returns a function to call if it was right, which pays that back. */
  charge(request: IncomingMessage): () => void {
    const [source, now] = [sourceOf(request), performance.now()];
    const own = this.#allowances.get(source) ?? new TokenBucket(this.limits.guesses);
    this.#allowances.delete(source);
    this.#allowances.set(source, own);
    if (this.#allowances.size > MAX_ADDRESSES)
      this.#allowances.delete(this.#allowances.keys().next().value!);
    if (!own.take(1, now) || !this.#ofAll.take(1, now))
      throw new GameStateError('limit-exceeded', 'Too many wrong codes were tried. Wait a little');
    let owed = 1;
    return () => {
      own.tokens += owed;
      this.#ofAll.tokens += owed;
      owed = 0;
    };
  }
}
