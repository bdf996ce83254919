/** What may wait for one peer. Past it, that peer misses a message at once. */
export const MAX_BACKLOG = { messages: 8192, bytes: 8_000_000 };

/** The messages that wait for one peer, or for one who is expected. */
export class Backlog<Send extends { bytes: number; backlogs: Map<Backlog<Send>, unknown> }> {
  readonly sends = new Set<Send>();
  #bytes = 0;

  /** Returns false if there is no room. `peerId` is absent if it is not known yet. */
  add(send: Send, peerId: string | undefined): boolean {
    if (this.sends.has(send)) return true;
    if (this.sends.size >= MAX_BACKLOG.messages || this.#bytes + send.bytes > MAX_BACKLOG.bytes)
      return false;
    this.sends.add(send);
    this.#bytes += send.bytes;
    send.backlogs.set(this, peerId);
    return true;
  }

  delete(send: Send): void {
    if (!this.sends.delete(send)) return;
    this.#bytes -= send.bytes;
    send.backlogs.delete(this);
  }
}
