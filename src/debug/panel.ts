import { element, type Child } from './dom.js';
import { shareInputWithGame } from './game-input.js';
import { STYLE } from './style.js';

/** Unfolded, it would cover much of such a window. */
const SMALL_WINDOW = '(max-width: 700px), (max-height: 500px)';

/** A box that folds to its heading, in a shadow root that the page's CSS does not reach. */
export class Panel {
  readonly #host = document.createElement('gamestate-debug');
  readonly #box: HTMLElement;

  constructor(
    heading: Child[],
    content: Child[],
    readonly parent: Element | undefined,
    isFolded = !parent && matchMedia(SMALL_WINDOW).matches,
  ) {
    const fold = element('button', { class: 'fold', type: 'button' }, ...heading);
    const body = element('div', { class: 'body' }, ...content);
    const setFolded = (folded: boolean): void => {
      body.hidden = folded;
      fold.setAttribute('aria-expanded', `${!folded}`);
    };
    setFolded(isFolded);
    fold.addEventListener('click', () => setFolded(!body.hidden));
    const attributes = { class: parent ? 'panel' : 'panel floating', lang: 'en' };
    this.#box = element('aside', { ...attributes, 'aria-label': 'Debug overlay' }, fold, body);
    shareInputWithGame(this.#box);
    const root = this.#host.attachShadow({ mode: 'open' });
    root.append(this.#box);
    parent?.append(this.#host);
    this.keepInPage();
    addStyle(root);
  }

  /** A page may replace all that its body holds. */
  keepInPage(): void {
    if (this.parent || this.#host.isConnected) return;
    (document.body ?? document.documentElement).append(this.#host);
    // The top layer is above any `z-index`, and no transform of the body moves it.
    this.#box.popover = 'manual';
    this.#box.showPopover?.();
  }

  remove(): void {
    this.#host.remove();
  }
}

/** A CSP refuses a `style` element but not a constructed sheet, which Safari lacks before 16.4. */
function addStyle(root: ShadowRoot): void {
  const view = root.ownerDocument.defaultView;
  if (!view || !root.adoptedStyleSheets) return root.append(element('style', {}, STYLE));
  const sheet = new view.CSSStyleSheet();
  sheet.replaceSync(STYLE);
  root.adoptedStyleSheets = [sheet];
}
