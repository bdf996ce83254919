import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { WebSocket } from 'ws';

export const joinMessage = (fields = {}) => ({
  type: 'join',
  version: 1,
  secret: randomBytes(16).toString('hex'),
  visit: randomBytes(8).toString('hex'),
  data: {},
  ...fields,
});

/** A client that speaks the protocol by hand. */
export class Visitor {
  inbox = [];
  /** Binary messages, unless `onFrame` is replaced. */
  frames = [];
  onFrame = (message) => this.frames.push(message);
  #onMessage = () => {};

  static async open(url, options = {}) {
    const visitor = new Visitor(new WebSocket(url, options));
    await once(visitor.socket, 'open');
    return visitor;
  }

  /** `answer` is the server's first message. */
  static async join(url, fields = {}, options = {}) {
    const visitor = await Visitor.open(url, options);
    visitor.send((visitor.join = joinMessage(fields)));
    visitor.answer = await visitor.next();
    visitor.id = visitor.answer.self?.id;
    return visitor;
  }

  constructor(socket) {
    this.socket = socket;
    this.closed = new Promise((resolve) => socket.on('close', resolve));
    // Each error is followed by a close, which the tests look at.
    socket.on('error', () => {});
    socket.on('message', (text, isBinary) => {
      if (isBinary) return this.onFrame(new Uint8Array(text));
      this.inbox.push(JSON.parse(text));
      this.#onMessage();
    });
  }

  send(message) {
    this.socket.send(JSON.stringify(message));
  }

  async next() {
    if (!this.inbox.length) await new Promise((resolve) => (this.#onMessage = resolve));
    return this.inbox.shift();
  }

  /** All that the server had sent by the time that it read a ping. */
  async drain() {
    this.send({ type: 'ping' });
    const messages = [];
    for (let each; (each = await this.next()).type !== 'pong';) messages.push(each);
    return messages;
  }
}
