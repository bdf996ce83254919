import type { IncomingHttpHeaders } from 'node:http';
import { isIP } from 'node:net';
import { badValue } from '../codec/error.js';

const LOOPBACK = /^(localhost|.+\.localhost|127(\.\d+){3}|\[::1\])$/;
const EXPECTED = "'*', an origin such as 'https://game.example', or a host name";

const NO_NAMES: (hostname: string) => boolean = () => false;

/** Makes the test of whether the page behind a request may use the server. */
export function originCheckOf(
  allowed: readonly string[] | undefined,
  isOwnName = NO_NAMES,
): (headers: IncomingHttpHeaders) => boolean {
  if (allowed && !Array.isArray(allowed)) throw badValue('origins', 'an array', allowed);
  const listed = allowed && new Set(allowed.map(normalize));
  return ({ origin, host }) => {
    // A browser always says where its page is from. Any other program could claim what it liked.
    if (origin === undefined || listed?.has('*')) return true;
    const page = parse(origin);
    if (!page) return false;
    if (listed) return listed.has(originOf(page)) || listed.has(page.hostname);
    // An equal name would prove nothing, since any site can point a name of its own at this machine.
    const isAddress = isIP(page.hostname.replace(/^\[|\]$/g, '')) !== 0;
    const isOurAddress = isAddress && page.hostname === parse(`http://${host}`)?.hostname;
    return isOurAddress || isOwnName(page.hostname) || LOOPBACK.test(page.hostname);
  };
}

function normalize(entry: string): string {
  if (entry === '*') return entry;
  const hasScheme = String(entry).includes('://');
  const url = typeof entry === 'string' && parse(hasScheme ? entry : `http://${entry}`);
  const isSound = url && url.hostname && !url.hostname.includes('*') && (hasScheme || !url.port);
  if (!isSound) throw badValue('origins', EXPECTED, entry);
  return hasScheme ? originOf(url) : url.hostname;
}

/** `URL.origin` is `'null'` for an app's own scheme, such as `capacitor://localhost`. */
function originOf({ protocol, host }: URL): string {
  return `${protocol}//${host}`;
}

function parse(text: string): URL | undefined {
  return URL.canParse(text) ? new URL(text) : undefined;
}
