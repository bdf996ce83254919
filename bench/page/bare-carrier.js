// The least that state in a transform can cost: held frames, with no format and no bookkeeping.

/** Runs in each end's worker. */
function serve() {
  const silence = { format: 'f32', sampleRate: 48_000, numberOfChannels: 1, numberOfFrames: 960 };
  const held = [];
  let frames;
  let timestamp = 0;
  const topUp = (samples) => {
    for (let count = 0; count < 10 && held.length < 40; count++, timestamp += 20_000)
      void samples.write(new AudioData({ ...silence, timestamp, data: new Float32Array(960) }));
  };
  onmessage = ({ data }) => {
    if (data instanceof WritableStream) return setInterval(topUp, 250, data.getWriter());
    const frame = held.shift();
    if (frame) void frames.write(Object.assign(frame, { data }));
  };
  onrtctransform = async ({ transformer: { readable, writable, options } }) => {
    frames = writable.getWriter();
    for await (const frame of readable) {
      if (options.sends) held.push(frame);
      else if (frame.data.byteLength) postMessage(frame.data);
    }
  };
}

/** Returns the way to send a buffer from `near`, which `hear` is then given at `far`. */
export function addBareCarrier(near, far, hear) {
  const url = URL.createObjectURL(new Blob([`(${serve})()`]));
  const [sending, receiving] = [new Worker(url), new Worker(url)];
  const track = new MediaStreamTrackGenerator({ kind: 'audio' });
  sending.postMessage(track.writable, [track.writable]);
  const sendEncodings = [{ maxBitrate: 500_000 }];
  const { sender } = near.addTransceiver(track, { direction: 'sendonly', sendEncodings });
  sender.transform = new RTCRtpScriptTransform(sending, { sends: true });
  far.ontrack = ({ receiver }) => (receiver.transform = new RTCRtpScriptTransform(receiving, {}));
  receiving.onmessage = ({ data }) => hear(data);
  return (buffer) => sending.postMessage(buffer);
}
