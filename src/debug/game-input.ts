// The keys stay the game's unless someone tabs into the overlay, and a click on it is not the game's.

/** The game must still see the release of a button that it saw pressed. A touch ends where it began. */
const PRESSES = [
  ...['pointerdown', 'mousedown', 'click', 'dblclick', 'contextmenu', 'wheel'],
  ...['touchstart', 'touchmove', 'touchend'],
];
const CONTROL_KEYS = /^(Arrow.*|Page.*|Home|End|Enter|Tab| )$/;
/** The width of a slider's thumb, whose centre cannot reach the ends. */
const THUMB_PX = 16;

export function shareInputWithGame(panel: HTMLElement): void {
  let gameFocus: HTMLElement | null = null;
  const giveBack = (): void => {
    panel.querySelector<HTMLElement>(':focus')?.blur();
    gameFocus?.focus({ preventScroll: true });
  };
  for (const type of PRESSES)
    panel.addEventListener(type, (event) => event.stopPropagation(), { passive: true });

  panel.addEventListener('pointerdown', () => {
    if (!panel.matches(':focus-within'))
      gameFocus = panel.ownerDocument.activeElement as HTMLElement | null;
  });
  // This keeps the focus where it is. Text that may be worth copying needs the default.
  panel.addEventListener('mousedown', (event) => {
    if (!(event.target as Element).closest('.text')) event.preventDefault();
  });
  panel.addEventListener('pointerup', giveBack);

  panel.addEventListener('focusin', ({ relatedTarget }) => {
    if (!panel.contains(relatedTarget as Node)) gameFocus = relatedTarget as HTMLElement | null;
  });
  panel.addEventListener('keydown', (event) => {
    if (event.key === 'Escape') giveBack();
    // Many games cancel these, which would leave the controls dead.
    else if (!CONTROL_KEYS.test(event.key)) return;
    event.stopPropagation();
  });
}

/** A browser's own dragging by mouse needs the `mousedown` that would take the focus. */
export function dragWithoutFocus(slider: HTMLInputElement): void {
  const follow = ({ clientX, pointerId }: PointerEvent): void => {
    if (!slider.hasPointerCapture(pointerId)) return;
    const { left, width } = slider.getBoundingClientRect();
    const part = (clientX - left - THUMB_PX / 2) / (width - THUMB_PX);
    slider.valueAsNumber = part * Number(slider.max);
    slider.dispatchEvent(new Event('input'));
  };
  slider.addEventListener('pointerdown', (event) => {
    if (event.pointerType === 'touch' || event.button) return;
    slider.setPointerCapture(event.pointerId);
    follow(event);
  });
  slider.addEventListener('pointermove', (event) => event.pointerType === 'touch' || follow(event));
}
