import type { Player, RoomEvent } from './room.js';

/** What one player sends now. It tells of each track that comes or goes. */
export class PlayerTracks {
  all: MediaStreamTrack[] = [];
  #stream?: MediaStream;

  constructor(
    readonly player: Player,
    readonly emit: (event: RoomEvent) => void,
  ) {}

  /** Made on demand, since a browser with no WebRTC may lack the class. */
  get stream(): MediaStream {
    return (this.#stream ??= new MediaStream(this.all));
  }

  set(tracks: MediaStreamTrack[]): void {
    const { player, all: before } = this;
    for (const track of before.filter((each) => !tracks.includes(each))) {
      this.all = this.all.filter((each) => each !== track);
      this.#stream?.removeTrack(track);
      this.emit({ type: 'trackEnded', player, track });
    }
    for (const track of tracks.filter((each) => !before.includes(each))) {
      this.all = [...this.all, track];
      this.#stream?.addTrack(track);
      this.emit({ type: 'track', player, track });
    }
  }
}
