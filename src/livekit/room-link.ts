import type { Room, RoomEventCallbacks } from 'livekit-client';
import { badValue } from '../codec/error.js';
import { LinkCore, type LinkOptions, type Parts } from '../facade/link.js';
import { CHECK_MS } from '../facade/worker-client.js';
import type { ChannelMessage, SfuOrders } from '../protocol/messages.js';
import { CarrierPublication, NAME } from './carrier-publication.js';
import { Connections } from './connections.js';
import { DataPackets } from './data-packets.js';
import { packetRoomOf } from './datagram.js';
import { Outage } from './outage.js';
import { Subscriptions, type Abilities } from './subscriptions.js';

/** A published carrier that has made no frames for this many checks is replaced by data packets. */
const PATIENCE_FOR_FRAMES = 4;
/** A connection that ends can fail one attempt to publish. So many in a row are worth an error. */
const PUBLISH_ATTEMPTS = 3;

const CANNOT_SEND =
  'a carrier track cannot be published or makes no frames, and the token does not allow the data packets that would stand in. Grant canPublishData';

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
  readonly #outage = new Outage();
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
    const timer = setInterval(() => void this.#check(), CHECK_MS);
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
    if (this.#subscriptions.choose(chosen, this.parts.session.now())) this.#queueUpdate();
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

  async #check(): Promise<void> {
    const orders = this.#update()!;
    // It fails only with the worker, which the game reports.
    const status = await this.parts.client
      .ask((api) => api.updateSfu(this.id, orders))
      .catch(() => undefined);
    const serverCount = status?.isSilent ? await this.#connections.countFromServer() : undefined;
    if (!status || this.closed) return;
    const now = this.parts.session.now();
    this.#outage.noteServer(serverCount, now);
    if (this.room.state !== 'connected') return;
    this.#framelessChecks =
      this.#carrier.isPublished && !status.hasFrames ? this.#framelessChecks + 1 : 0;
    this.#subscriptions.noteStatus({
      ...status,
      isSilent: status.isSilent && !this.#outage.hearsServer(now),
    });
    // After the packets that waited for a blocked page, which renew their requests.
    this.#data.expire(now);
    this.#update();
  }

  #update(): SfuOrders | undefined {
    this.#isUpdateQueued = false;
    if (this.closed) return undefined;
    const { state, localParticipant } = this.room;
    const now = this.parts.session.now();
    const isNewlyConnected = this.#outage.noteState(state, this.#state, now);
    this.#state = state;
    // No one is told of a hidden participant, or of its tracks.
    const isPlayer =
      !!localParticipant.permissions?.canPublish && !localParticipant.permissions.hidden;
    const isReconnecting = this.#outage.isReconnecting(now);
    const abilities = { readsRtp: this.#connections.allowsRtp, canAsk: this.#data.isAllowed };
    this.#subscriptions.update({ ...abilities, isReconnecting }, now);

    if (isNewlyConnected) {
      this.#connections.checkFit();
      this.#expectPlayers();
      this.#subscriptions.noteConnected();
    }
    if (state === 'connected') {
      this.#updateSending(isPlayer, abilities, now);
      this.#updateReceiving(abilities, now);
    } else if (state === 'disconnected') this.#carrier.stop();

    const sendsData = isPlayer && abilities.canAsk;
    return this.#order({
      sendsStateOnChannel: sendsData && this.#data.isStateWanted,
      sendsRoomWide: sendsData && this.#data.isRoomWideWanted,
      packetRoom: packetRoomOf(localParticipant.identity),
      isViewer: !isPlayer,
      isReconnecting,
      hearsServer: this.#outage.hearsServer(now),
    });
  }

  #updateSending(isPlayer: boolean, { readsRtp, canAsk }: Abilities, now: number): void {
    const carrier = this.#carrier;
    const mayHaveCarrier = isPlayer && readsRtp && carrier.isAllowed;
    if (mayHaveCarrier) carrier.keepPublished(now);
    else carrier.stop();
    const isUseless = !mayHaveCarrier || this.#framelessChecks >= PATIENCE_FOR_FRAMES;
    this.#data.replacesCarrier = isPlayer && canAsk && (isUseless || carrier.failureCount > 0);
    if (isPlayer && !canAsk && (isUseless || carrier.failureCount >= PUBLISH_ATTEMPTS))
      this.fail('link-failed', CANNOT_SEND);
  }

  #updateReceiving(abilities: Abilities, now: number): void {
    const [data, subscriptions] = [this.#data, this.#subscriptions];
    data.selects = subscriptions.selects(now);
    data.request(subscriptions.wantedByData(abilities, now), now);
    subscriptions.reportUnreachable(abilities);
    this.transport =
      data.replacesCarrier || subscriptions.usesData(abilities) ? 'data-channel' : 'rtp';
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
