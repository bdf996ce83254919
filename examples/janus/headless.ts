// A Node process in a Janus VideoRoom, with no WebRTC: it is a "remote publisher" on the way in,
// and has every other publisher forwarded to it. Both are plain RTP, so keep it beside Janus.

import { setTimeout as sleep } from 'node:timers/promises';
import { OpusEndpoint } from 'gamestate-rtp/rtp';
import { WebSocket as NodeWebSocket } from 'ws';
import { enter, JanusClient, NO_SUCH_FEED, unless, type Message } from './client.js';

const LOOPBACK = '127.0.0.1';
/** Janus expects a remote publisher's first stream under this SSRC. */
const REMOTE_SSRC = 1000;
/** Our goodbye travels as media. Janus confirms none, and drops what it has not forwarded when we leave. */
const GOODBYE_MS = 250;

export interface HeadlessPlayer {
  endpoint: OpusEndpoint;
  /** Call it: Janus keeps remote publishers and forwarders after their session has ended. */
  leave(): Promise<void>;
}

export async function joinHeadless(
  url: string,
  room: string,
  name: string,
): Promise<HeadlessPlayer> {
  const janus = await JanusClient.connect(url, NodeWebSocket as unknown as typeof WebSocket);
  /** By the SSRC that we asked Janus to forward with. */
  const forwards = new Map<number, { publisher_id: string; stream_id?: number }>();
  let lastSsrc = 0;
  const endpoint = await OpusEndpoint.open({
    ssrc: REMOTE_SSRC,
    peer: (ssrc) => forwards.get(ssrc)?.publisher_id,
  });

  const onEvent = async ({ publishers = [], unpublished }: Message): Promise<void> => {
    for (const [ssrc, { publisher_id }] of forwards)
      if (publisher_id === unpublished) forwards.delete(ssrc);
    for (const { id: publisher_id, streams } of publishers) {
      const mid = streams.find(({ type }) => type === 'audio')?.mid;
      if (publisher_id === name || mid === undefined) continue;
      const ssrc = ++lastSsrc;
      const forward = { publisher_id };
      forwards.set(ssrc, forward);
      const to = { host: LOOPBACK, streams: [{ mid, ssrc, port: endpoint.port }] };
      const reply = await handle
        .request({ request: 'rtp_forward', room, publisher_id, ...to })
        .catch(unless(NO_SUCH_FEED));
      Object.assign(forward, { stream_id: reply?.forwarders?.[0]?.stream_id });
    }
  };
  const handle = await janus.attach((event) => void onEvent(event).catch(console.error));

  let isPublishing = false;
  const leave = async (): Promise<void> => {
    await endpoint.close();
    if (isPublishing) await sleep(GOODBYE_MS);
    const requests: object[] = [...forwards.values()].map((each) => ({
      request: 'stop_rtp_forward',
      ...each,
    }));
    if (isPublishing) requests.push({ request: 'remove_remote_publisher', id: name });
    // A request fails if its publisher, or Janus, has gone already.
    await Promise.allSettled(requests.map((request) => handle.request({ ...request, room })));
    janus.close();
  };

  try {
    // Only a participant is told of new publishers, and a remote publisher is not one.
    await onEvent(await enter(handle, room, `${name} (listening)`));
    const { port } = await handle.request({
      request: 'add_remote_publisher',
      room,
      id: name,
      iface: LOOPBACK,
      streams: [{ type: 'audio', codec: 'opus', mid: '0', mindex: 0 }],
    });
    isPublishing = true;
    endpoint.sendTo({ address: LOOPBACK, port: port! });
  } catch (error) {
    await leave();
    throw error;
  }
  return { endpoint, leave };
}
