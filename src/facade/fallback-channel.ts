/** Both sides open this stream unannounced, so no `datachannel` event is raised. Browsers hand out ids from 0 up. */
const STREAM_ID = 247;
/** Past this, a packet is dropped like any other that meets a full queue. Newer state must not wait. */
const MAX_BUFFERED_BYTES = 64_000;

/** Port 0 is a section that was turned down, unless it is bundled. */
const HAS_DATA = /^m=application [1-9]|^m=application 0(?:(?!\nm=)[^])*a=bundle-only/m;

/** A channel outlives its links, since closing it would close the other side's too. */
const channels = new WeakMap<RTCPeerConnection, RTCDataChannel>();

export interface ChannelListener {
  /** Aborted when the link has closed. */
  readonly signal: AbortSignal;
  setOpen(isOpen: boolean): void;
  receive(message: Uint8Array<ArrayBuffer>): void;
}

/**
 * The page's end of the data channel that a link's packets take where RTP cannot go. Unless it is
 * required, it waits until the connection has data channels anyway, and so changes no offer.
 * Chromium cannot roll back an offer that brings the first one, which would break an app's glare.
 */
export class FallbackChannel {
  #channel?: RTCDataChannel;
  #isCreated = false;

  constructor(
    readonly pc: RTCPeerConnection,
    readonly listener: ChannelListener,
  ) {
    const joinOthers = (): void => {
      if (pc.signalingState === 'stable' && HAS_DATA.test(pc.remoteDescription?.sdp ?? ''))
        this.require();
    };
    pc.addEventListener('signalingstatechange', joinOthers, { signal: listener.signal });
    joinOthers();
  }

  /** Creates the channel, even if that takes a negotiation. */
  require(): void {
    const isOver = this.listener.signal.aborted || this.pc.signalingState === 'closed';
    if (this.#isCreated || isOver) return;
    this.#isCreated = true;
    this.#listen();
  }

  send(message: Uint8Array<ArrayBuffer>): void {
    const channel = this.#channel;
    if (channel?.readyState === 'open' && channel.bufferedAmount < MAX_BUFFERED_BYTES)
      channel.send(message);
  }

  #listen(): void {
    const { listener } = this;
    const { signal } = listener;
    const channel = (this.#channel = channelOf(this.pc));
    if (!channel) return;
    const tellState = (): void => listener.setOpen(channel.readyState === 'open');
    for (const type of ['open', 'close']) channel.addEventListener(type, tellState, { signal });
    // A copy goes to the worker, since a link that is closing may listen beside its successor.
    channel.addEventListener(
      'message',
      ({ data }) => data instanceof ArrayBuffer && listener.receive(new Uint8Array(data).slice()),
      { signal },
    );
    tellState();
  }
}

/** Nothing if the app has a channel of its own with our id. */
function channelOf(pc: RTCPeerConnection): RTCDataChannel | undefined {
  const known = channels.get(pc);
  if (known && known.readyState !== 'closed') return known;
  try {
    const options = { negotiated: true, id: STREAM_ID, ordered: false, maxRetransmits: 0 };
    // A wrapper that the app or its library has put on the connection is for the app's own channels.
    const channel = RTCPeerConnection.prototype.createDataChannel.call(
      pc,
      'gamestate-rtp',
      options,
    );
    channel.binaryType = 'arraybuffer';
    channels.set(pc, channel);
    return channel;
  } catch (error) {
    if ((error as DOMException).name === 'OperationError') return undefined;
    throw error;
  }
}
