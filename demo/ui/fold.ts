import { byId } from './dom.js';

/** Where the panel would lie over the pitch. arena.css has the same query. */
const CRAMPED = '(width <= 760px) and (orientation: landscape), (height <= 520px)';

/** The buttons that fold and unfold the panel. It starts folded in a small window. */
export function setUpFolding(): void {
  const [fold, unfold] = [byId('fold'), byId('unfold')];
  const setFolded = (isFolded: boolean): void => {
    byId('panel').hidden = isFolded;
    unfold.hidden = !isFolded;
  };
  fold.onclick = () => {
    setFolded(true);
    unfold.focus();
  };
  unfold.onclick = () => {
    setFolded(false);
    fold.focus();
  };
  const cramped = matchMedia(CRAMPED);
  // A phone's keyboard may shrink the window, and must not take away the field that it is for.
  cramped.onchange = () =>
    void (byId('name') === document.activeElement || setFolded(cramped.matches));
  setFolded(cramped.matches);
}
