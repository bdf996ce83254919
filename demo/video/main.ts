import { GameState, type Link, type Vector2 } from 'gamestate-rtp';
import { negotiateInPage, whyNotConnected } from '../net/in-page.js';
import { byId, setText } from '../ui/dom.js';
import { warn, watchFor } from '../ui/problems.js';
import { film, Target } from './camera.js';

/** Two connections in one page take well under this to show a picture. */
const PATIENCE_MS = 4000;

const video = byId<HTMLVideoElement>('received');
/** When a frame last came, and when one last had its state. Both start again when the page is shown. */
const lastAt = { frame: 0, state: 0 };
const startWaiting = (): void => void (lastAt.frame = lastAt.state = performance.now());

async function start(): Promise<void> {
  const game = new GameState({ types: [Target] });
  game.on('error', ({ error }) => {
    const failedAt = performance.now();
    warn(error, () => lastAt.state < failedAt);
  });
  const [sending, receiving] = [new RTCPeerConnection(), new RTCPeerConnection()];
  film(sending);
  startWaiting();
  addEventListener('visibilitychange', startWaiting);
  watchFor(() => problemOf(receiving));
  receiving.ontrack = ({ receiver, track }) => {
    overlay(game, game.attach(receiver, { peer: 'camera' }));
    video.srcObject = new MediaStream([track]);
    // `autoplay` waits for an element to be seen, and this one never is.
    video.play().catch(() => {
      warn('The browser does not play video unasked. Click or tap the page.', () => video.paused);
      addEventListener('click', () => void video.play().catch(warn), { once: true });
    });

    const buffer = byId<HTMLInputElement>('buffer');
    const setBuffer = (): void => {
      receiver.jitterBufferTarget = buffer.valueAsNumber;
      setText('buffer-value', `${buffer.value} ms`);
    };
    buffer.oninput = setBuffer;
    setBuffer();
  };
  await negotiateInPage(sending, receiving);
}

function problemOf(pc: RTCPeerConnection): string | undefined {
  const isLate = (at: number): boolean => !document.hidden && performance.now() - at > PATIENCE_MS;
  if (!isLate(lastAt.state)) return undefined;
  const cause = whyNotConnected(pc);
  if (cause) return `The two peers cannot connect. ${cause}`;
  if (!isLate(lastAt.frame))
    return 'Video arrives, but this browser cannot match state to its frames.';
  return video.paused ? undefined : 'The two peers are connected, but no video arrives.';
}

function overlay(game: GameState<typeof Target>, link: Link<typeof Target>): void {
  let lead = 0;
  video.requestVideoFrameCallback(function onFrame(now, metadata): void {
    video.requestVideoFrameCallback(onFrame);
    const peer = game.peers.get('camera');
    const time = link.timeOfFrame(metadata);
    lastAt.frame = performance.now();
    document.body.classList.remove('waiting');
    if (!peer || time === undefined) return ['locked', 'on-arrival'].forEach((id) => draw(id));
    lastAt.state = lastAt.frame;
    draw('locked', '#6ee7b7', peer.sample('Target', 1, { mode: 'immediate', time })?.at);
    draw('on-arrival', '#ff8a4c', peer.get('Target', 1)?.at);
    lead += (now - time - lead) / 10;
    setText('lead', `the picture is ${10 * Math.round(lead / 10)} ms old`);
  });
}

function draw(id: string, colour?: string, at?: Vector2): void {
  const canvas = byId<HTMLCanvasElement>(id);
  const context = canvas.getContext('2d')!;
  context.drawImage(video, 0, 0, canvas.width, canvas.height);
  if (!at) return;
  Object.assign(context, { strokeStyle: colour, lineWidth: 4, lineCap: 'round' });
  context.setLineDash([32, 15.1]);
  context.beginPath();
  context.arc(at.x, at.y, 30, 0.25, 2 * Math.PI);
  context.stroke();
}

byId<HTMLAnchorElement>('back').search = location.search;
start().catch((error: Error) =>
  warn(`This browser cannot run the demo. ${error.message}`, () => true),
);
