import { namedSource, type Source } from '../common/identity.js';
import type { LinkCore } from './link.js';
import type { Tap } from './taps.js';

const transportIds = new WeakMap<RTCDtlsTransport, number>();
let transportCount = 0;

/**
 * Who is sending on a receiver: the name that the app gave, or else the connection, so that voice,
 * video and carrier are one peer. On an SFU's downlink each receiver is someone else.
 */
export function identify(tap: Tap, link: LinkCore, links: Iterable<LinkCore>): Source {
  const receiver = tap.endpoint as RTCRtpReceiver;
  const owner = [...links].find(
    ({ connection }) =>
      connection?.direction !== 'sendonly' && connection?.pc.getReceivers().includes(receiver),
  );
  const peer = link.options.peer ?? owner?.options.peer;
  const name = typeof peer === 'function' ? peer(receiver) : peer;
  if (name !== undefined) return namedSource(String(name));
  if (owner?.twoWay) return { scope: `link ${owner.id}` };

  const { transport } = receiver;
  if (owner || !transport) return { scope: `receiver ${tap.token}` };
  if (!transportIds.has(transport)) transportIds.set(transport, transportCount++);
  return { scope: `transport ${transportIds.get(transport)}` };
}

/** Who is sending on a link's data channel: whoever would be on its carrier. */
export function identifyChannel({ id, options: { peer }, taps, connection }: LinkCore): Source {
  const endpoints = [...taps.map(({ endpoint }) => endpoint), ...connection!.pc.getReceivers()];
  const receiver = endpoints.find((each) => each instanceof RTCRtpReceiver);
  const name = typeof peer === 'function' ? receiver && peer(receiver) : peer;
  return name === undefined ? { scope: `link ${id}` } : namedSource(String(name));
}
