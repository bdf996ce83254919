import { Vector3 } from 'three';
import { negotiateInPage, whyNotConnected } from '../net/in-page.js';
import { BOT_ID, createGame, type Game, type GameLink } from './objects.js';
import { attackOf, HALF_LENGTH } from './pitch.js';
import { Player, type Intent } from './player.js';

const GREETING_MS = 2500;
/** Long enough for someone who reloads to be back. */
const RETURN_MS = 3000;
/** Two connections in one page take well under this to meet. */
const CONNECT_MS = 5000;

/** Provides a bot whenever no person is here. Returns a function that says why it cannot play, if it cannot. */
export function keepCompany(game: Game): () => string | undefined {
  // A room's server can relay for people, but not for the bot.
  if (!window.RTCPeerConnection) return () => undefined;
  let bot: Bot | undefined = new Bot(game);
  let timer: ReturnType<typeof setTimeout>;
  game.on('join', ({ peer }) => {
    if (peer.id === BOT_ID) return;
    void bot?.leave();
    bot = undefined;
  });
  game.on('leave', () => {
    clearTimeout(timer);
    timer = setTimeout(() => game.closed || game.peers.size || (bot ??= new Bot(game)), RETURN_MS);
  });
  return () => bot?.problem;
}

/** A second player in this page, with its own `GameState`. It knows only what reaches it by RTP. */
class Bot {
  /** The host's end. */
  readonly #link: GameLink;
  readonly #game = createGame();
  readonly #ends = [new RTCPeerConnection(), new RTCPeerConnection()] as const;
  readonly #bornAt = performance.now();
  readonly #player = new Player(this.#game, 'Bot', () => this.#think());

  constructor(host: Game) {
    this.#link = host.connect(this.#ends[0], { peer: BOT_ID });
    this.#game.connect(this.#ends[1]);
    negotiateInPage(...this.#ends).catch(console.warn);
  }

  /** Why it is not playing, if it should be by now. */
  get problem(): string | undefined {
    const cause = performance.now() - this.#bornAt > CONNECT_MS && whyNotConnected(this.#ends[0]);
    return cause ? `The bot cannot connect. ${cause}` : undefined;
  }

  async leave(): Promise<void> {
    await Promise.all([this.#game.close(), this.#link.close()]);
    for (const pc of this.#ends) pc.close();
  }

  #think(): Intent {
    const { position, profile, ball } = this.#player;
    const age = performance.now() - this.#bornAt;
    const target = ball.state.position.clone().setY(0);
    const goal = new Vector3(attackOf(profile.team) * HALF_LENGTH, 0, Math.sin(age / 1500) * 3.5);
    const shot = goal.sub(target).normalize();
    const toBall = target.clone().sub(position);
    const isLinedUp = toBall.angleTo(shot) < 0.5;

    if (age < GREETING_MS) target.set(position.x / 2, 0, 3);
    else if (!isLinedUp) {
      // Go round the ball, and not through it.
      const side = new Vector3(shot.z, 0, -shot.x);
      if (toBall.dot(shot) < 0) target.addScaledVector(side, toBall.dot(side) > 0 ? -1.4 : 1.4);
      target.addScaledVector(shot, -1.3);
    }
    const move = target.sub(position).setLength(age < GREETING_MS ? 0.25 : 0.55);
    return { move, kick: false, wave: age < GREETING_MS || ball.state.position.y > 1.5 };
  }
}
