// Text reaches the page only as text nodes, so a peer's words are never markup.

export type Child = Node | string;

export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Record<string, string> = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

export function section(title: string, ...children: Child[]): HTMLElement {
  return element('section', { 'aria-label': title }, element('h2', {}, title), ...children);
}

export function note(text: string): HTMLElement {
  return element('p', { class: 'dim' }, text);
}

/** Leaves equal text alone, and so any selection in it. */
export function setText(node: Node, text: string): void {
  if (node.textContent !== text) node.textContent = text;
}

/** A table of text, whose first column names the rows. */
export class Table {
  readonly element: HTMLTableElement;
  readonly #body = element('tbody');

  constructor(...headings: string[]) {
    const cells = headings.map((heading) => element('th', { scope: 'col' }, heading));
    this.element = element('table', {}, element('thead', {}, element('tr', {}, ...cells)));
    this.element.append(this.#body);
  }

  show(rows: string[][]): void {
    const body = this.#body;
    while (body.rows.length > rows.length) body.deleteRow(-1);
    rows.forEach((texts, at) => {
      const row = body.rows[at] ?? body.insertRow();
      texts.forEach((text, column) => setText(row.cells[column] ?? row.insertCell(), text));
      row.cells[0]!.title = texts[0]!;
    });
  }
}
