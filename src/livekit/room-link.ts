import type { Room, RoomEventCallbacks } from 'livekit-client';
import { badValue } from '../codec/error.js';
import { LinkCore, type LinkOptions, type Parts } from '../facade/link.js';
import { CHECK_MS } from '../facade/worker-client.js';
import type { ChannelMessage, SfuOrders, SfuStatus } from '../protocol/messages.js';
import { CarrierPublication, NAME } from './carrier-publication.js';
import { Connections } from './connections.js';
import { DataPackets } from './data-packets.js';
import { Subscriptions } from './subscriptions.js';

/** When a server fails, everyone reconnects, and not at the same moment. The others get this long after us. */
const REUNION_MS = 10_000;
/** A published carrier that has made no frames for this many checks is replaced by data packets. */
const PATIENCE_FOR_FRAMES = 4;

const CANNOT_SEND =
  'there is no carrier track, and the token does not allow data packets. Grant canPublishData, or canPublish without canPublishSources';

/** The events after which something may need doing. The rest is left to the regular check. */
const CHANGES = [
  'connectionStateChanged',
  'participantConnected',
  'participantDisconnected',
  'participantPermissionsChanged',
  'trackPublished',
  'trackUnpublished',
  'trackSubscribed',
  'trackUnsubscribed',
] as const;

/**
 * A link to a LiveKit room. It acts on how the room stands, and not on the order of its events,
 * which the client holds back or drops while it reconnects.
 */
export class RoomLink extends LinkCore {
  readonly #connections: Connections;
  readonly #carrier: CarrierPublication;
  readonly #data: DataPackets;
  readonly #subscriptions: Subscriptions;
  #state?: string;
  /** Until then, a peer's silence or absence is put down to the reconnection. */
  #reunionUntil = -Infinity;
  #orders = '';
  #framelessChecks = 0;
  #isUpdateQueued = false;

  constructor(
    parts: Parts,
    id: number,
    readonly room: Room,
    options: LinkOptions,
    roomWide: readonly string[],
  ) {
    super(parts, id, false, options);
    const { client, session } = parts;
    client.tell((api) => api.addSfu(id, roomWide));
    this.#expectPlayers();
    this.#carrier = new CarrierPublication(this, room);
    this.#connections = new Connections(this, room, (line) => this.#carrier.handleSender(line));
    this.#data = new DataPackets(room, {
      packet: (message) => client.post({ link: id, ...message }),
      demand: () => this.#queueUpdate(),
    });
    this.#subscriptions = new Subscriptions(this, room, this.#connections);
    this.#connections.start();

    for (const event of CHANGES) this.#listen(event, () => this.#queueUpdate());
    this.#listen('trackSubscribed', (track, publication) =>
      this.#subscriptions.markTrack(track, publication),
    );
    this.#listen('localTrackPublished', (publication) =>
      this.#carrier.handlePublished(publication),
    );
    this.#listen('dataReceived', (payload, sender, _kind, topic) => {
      if (topic === NAME) this.#data.handleData(payload, sender, session.now());
    });
    const timer = setInterval(() => this.#check(), CHECK_MS);
    this.signal.addEventListener('abort', () => {
      clearInterval(timer);
      this.#subscriptions.close();
    });
    this.#queueUpdate();
  }

  receiveFrom(identities: Iterable<string> | 'all'): void {
    const isList = typeof identities === 'object' && !!identities && Symbol.iterator in identities;
    const chosen = isList ? new Set(identities) : undefined;
    if (chosen ? [...chosen].some((each) => typeof each !== 'string') : identities !== 'all')
      throw badValue('identities', "a list of identities, or 'all'", identities);
    if (this.#subscriptions.choose(chosen)) this.#queueUpdate();
    this.#data.selects = !!chosen;
  }

  override sendOnChannel(message: ChannelMessage): void {
    this.#data.sendPacket(message, this.parts.session.now());
  }

  override async close(): Promise<void> {
    await super.close();
    this.#carrier.stop();
  }

  /** Ahead of the app's listeners, which may ask `isCarrier`, or throw. */
  #listen<E extends keyof RoomEventCallbacks>(event: E, listener: RoomEventCallbacks[E]): void {
    this.room.prependListener(event, listener);
    this.signal.addEventListener('abort', () => this.room.off(event, listener));
  }

  #expectPlayers(): void {
    this.parts.session.messenger.noteLinkOpened({ id: this.id, twoWay: false, receives: true });
  }

  #queueUpdate(): void {
    if (!this.#isUpdateQueued) queueMicrotask(() => this.#update());
    this.#isUpdateQueued = true;
  }

  #check(): void {
    const orders = this.#update()!;
    // It fails only with the worker, which the game reports.
    this.parts.client
      .ask((api) => api.updateSfu(this.id, orders))
      .then(
        (status) => this.#handleStatus(status),
        () => undefined,
      );
  }

  #handleStatus(status: SfuStatus): void {
    if (this.closed || this.room.state !== 'connected') return;
    this.#framelessChecks =
      this.#carrier.isPublished && !status.hasFrames ? this.#framelessChecks + 1 : 0;
    this.#subscriptions.noteStatus(status);
    // After the packets that waited for a blocked page, which renew their requests.
    this.#data.expire(this.parts.session.now());
    this.#update();
  }

  #update(): SfuOrders | undefined {
    this.#isUpdateQueued = false;
    if (this.closed) return undefined;
    const { room } = this;
    const now = this.parts.session.now();
    this.#followState(now);
    const isPlayer = !!room.localParticipant.permissions?.canPublish;
    const isReconnecting = now < this.#reunionUntil;
    const readsRtp = this.#connections.allowsRtp;
    this.#subscriptions.update({ readsRtp, isReconnecting }, now);

    if (room.state === 'connected') {
      this.#updateSending({ isPlayer, readsRtp }, now);
      this.#data.request(this.#subscriptions.wantedByData(readsRtp), now);
      this.#subscriptions.reportUnreachable({ readsRtp, canAsk: this.#data.isAllowed });
      const usesData = this.#data.replacesCarrier || this.#subscriptions.usesData(readsRtp);
      this.transport = usesData && (this.#data.isAllowed || !isPlayer) ? 'data-channel' : 'rtp';
    } else if (room.state === 'disconnected') this.#carrier.stop();

    const sendsData = isPlayer && this.#data.isAllowed;
    return this.#order({
      sendsStateOnChannel: sendsData && this.#data.isStateWanted,
      sendsRoomWide: sendsData && this.#data.isRoomWideWanted,
      isReconnecting,
    });
  }

  #followState(now: number): void {
    const [before, state] = [this.#state, (this.#state = this.room.state as string)];
    if (state === 'disconnected') this.#reunionUntil = -Infinity;
    else if (state === 'reconnecting' || state === 'signalReconnecting')
      this.#reunionUntil = Infinity;
    if (state !== 'connected' || before === 'connected') return;
    if (this.#reunionUntil === Infinity) return void (this.#reunionUntil = now + REUNION_MS);
    this.#connections.checkFit();
    this.#expectPlayers();
  }

  #updateSending(
    { isPlayer, readsRtp }: { isPlayer: boolean; readsRtp: boolean },
    now: number,
  ): void {
    const carrier = this.#carrier;
    const mayHaveCarrier = readsRtp && carrier.isAllowed;
    if (mayHaveCarrier) carrier.keepPublished(now);
    else carrier.stop();
    const hasCarrier =
      mayHaveCarrier && !carrier.hasFailed && this.#framelessChecks < PATIENCE_FOR_FRAMES;
    this.#data.replacesCarrier = isPlayer && !hasCarrier;
    if (this.#data.replacesCarrier && !this.#data.isAllowed) this.fail('link-failed', CANNOT_SEND);
  }

  /** Tells the worker at once if they have changed. */
  #order(orders: SfuOrders): SfuOrders {
    const text = JSON.stringify(orders);
    if (text !== this.#orders)
      this.parts.client.tell((api) => api.updateSfu(this.id, orders).then(() => undefined));
    this.#orders = text;
    return orders;
  }
}
