// The other side must know our audio lines from the app's, and we do not edit SDP. So the marks
// are made of things that cross by themselves: the ids of a track's streams, and a list of codecs.

/** Stream ids are random, so we draw streams until their last digits spell this. */
const MARK = ['7', '5', 'e'];
let streams: MediaStream[] | undefined;

/** Firefox puts its ids in braces. */
function lastDigit({ id }: MediaStream): string | undefined {
  return id.replace('}', '').at(-1);
}

/** Empty streams that mark the track they are sent with as a carrier. */
export function carrierMark(): MediaStream[] {
  return (streams ??= MARK.map((digit) => {
    let stream = new MediaStream();
    for (let draws = 0; lastDigit(stream) !== digit && draws < 1000; draws++)
      stream = new MediaStream();
    return stream;
  }));
}

/** One more stream says that the line before this carrier is our spare. */
export function afterSpareMark(): MediaStream[] {
  return [...carrierMark(), new MediaStream()];
}

export function isMarked(streams: readonly MediaStream[]): boolean {
  return MARK.every((digit) => streams.some((stream) => lastDigit(stream) === digit));
}

export function isAfterSpare(streams: readonly MediaStream[]): boolean {
  return streams.length > MARK.length;
}

/** A line that does not send has no stream ids in the SDP, so an idle one is known by its codecs. */
export const IDLE_CODECS = ['audio/opus', 'audio/PCMA'];
/** Such a section: any one format, and then PCMA's fixed number. */
const IDLE_SECTION = /^audio \S+ \S+ \d+ 8\r?\n(?=[^]*^a=recvonly)[^]*^a=mid:(\S+)/m;

/** The mids of the idle lines in an offer. */
export function idleMidsIn(sdp: string): string[] {
  return sdp.split(/^m=/m).flatMap((section) => IDLE_SECTION.exec(section)?.[1] ?? []);
}
