import { lookup } from 'node:dns/promises';
import { BlockList, isIP, isIPv6 } from 'node:net';
import { networkInterfaces } from 'node:os';
import { badValue, GameStateError } from '../../codec/error.js';

/** From IANA's registries of special-purpose addresses. No packet can be sent to an `unusable` one. */
const SCOPES = Object.entries({
  loopback: ['127.0.0.0/8', '::1/128'],
  unusable: ['0.0.0.0/8', '224.0.0.0/3', '::/128', 'ff00::/8'],
  link: ['169.254.0.0/16', 'fe80::/10'],
  private: ['10.0.0.0/8', '100.64.0.0/10', '172.16.0.0/12', '192.168.0.0/16', 'fc00::/7'],
}).map(([scope, subnets]) => {
  const list = new BlockList();
  for (const [network = '', bits] of subnets.map((subnet) => subnet.split('/')))
    list.addSubnet(network, Number(bits), familyOf(network));
  return { scope: scope as Scope, list };
});

type Scope = 'loopback' | 'unusable' | 'link' | 'private' | 'public';

function familyOf(address: string): 'ipv4' | 'ipv6' {
  return isIPv6(address) ? 'ipv6' : 'ipv4';
}

export function scopeOf(address: string): Scope {
  return SCOPES.find(({ list }) => list.check(address, familyOf(address)))?.scope ?? 'public';
}

/** Loopback comes last. Firefox does not call it, and so needs another even on the same machine. */
export function ownAddresses(): string[] {
  const outer = Object.values(networkInterfaces())
    .flatMap((list) => list ?? [])
    .filter(({ internal, scopeid }) => !internal && !scopeid);
  return [...outer.map(({ address }) => address), '127.0.0.1'];
}

/** Nothing for every address. It `isAdvertised` if players are told to send to it. */
export async function resolveUdpHost(
  host: unknown,
  { isAdvertised }: { isAdvertised: boolean },
): Promise<string | undefined> {
  if (host === undefined || host === '0.0.0.0' || host === '::') return undefined;
  if (typeof host !== 'string' || !(isIP(host) || /^[\w.-]+$/.test(host)))
    throw badValue('udpHost', 'an IP address or a host name', host);
  const address = await resolveName('udpHost', host);
  if (isAdvertised) checkReachable('udpHost', host, address);
  return address;
}

export async function resolvePublicAddress(
  text: unknown,
): Promise<{ address: string; port?: number }> {
  const expected = "like '203.0.113.7', 'game.example' or '203.0.113.7:8080'";
  if (typeof text !== 'string') throw badValue('publicAddress', expected, text);
  const [, ipv6, name = ipv6, digits] = isIP(text)
    ? [text, text]
    : (/^(?:\[([^\]]+)\]|([\w.-]+))(?::(\d+))?$/.exec(text) ?? []);
  const port = digits === undefined ? undefined : Number(digits);
  if (!name || port === 0 || port! > 65_535) throw badValue('publicAddress', expected, text);
  const address = await resolveName('publicAddress', name);
  checkReachable('publicAddress', name, address);
  return { address, port };
}

async function resolveName(path: string, name: string): Promise<string> {
  try {
    return isIP(name) ? name : (await lookup(name, { family: 4 })).address;
  } catch (cause) {
    const message = `${path} ${JSON.stringify(name)} has no IPv4 address`;
    throw new GameStateError('invalid-value', message, { path, cause });
  }
}

/** Whoever writes `localhost` or a loopback address means it. A machine's own name leads there by accident. */
function checkReachable(path: string, name: string, address: string): void {
  const scope = scopeOf(address);
  const isMeant = name === address || /(^|\.)localhost$/i.test(name);
  if (scope !== 'unusable' && (scope !== 'loopback' || isMeant)) return;
  const what =
    name === address
      ? 'is an address'
      : `resolves to ${address}, ${scope === 'loopback' ? 'a loopback' : 'an'} address`;
  const message = `${path} ${JSON.stringify(name)} ${what} that no player could reach. Give the address that players see`;
  throw new GameStateError('invalid-value', message, { path });
}
