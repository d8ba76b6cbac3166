// The part of a report's script that fits the page to a narrow screen and to paper.

const all = <Found extends HTMLElement>(selector: string): Found[] =>
  Array.from(document.querySelectorAll<Found>(selector));

const overflows = (box: HTMLElement): boolean => box.scrollWidth > box.clientWidth + 1;

/** A table that is wider than the page keeps its first column in view, and says that it scrolls. */
export function markWideTables(): void {
  for (const box of all(".table")) {
    const mark = (): boolean => box.classList.toggle("wide", overflows(box));
    new ResizeObserver(() => requestAnimationFrame(mark)).observe(box);
  }
}

/** Copies of a wide table that share out its columns, so that each fits. All repeat the columns that name the rows. */
function partsOf(box: HTMLElement): HTMLElement[] {
  const widths = Array.from(box.querySelectorAll("th"), (cell) => cell.getBoundingClientRect().width);
  const groups: number[][] = [];
  const named = box.querySelectorAll("th.left").length;
  const repeated: number[] = [];
  let free = box.clientWidth;
  while (repeated.length < named && free - widths[repeated.length] > box.clientWidth / 2) {
    free -= widths[repeated.length];
    repeated.push(repeated.length);
  }
  let room = 0;
  for (let column = repeated.length; column < widths.length; column++) {
    if (groups.length === 0 || widths[column] > room) {
      groups.push([...repeated]);
      room = free;
    }
    groups[groups.length - 1].push(column);
    room -= widths[column];
  }
  return groups.map((columns) => {
    const part = box.cloneNode(true) as HTMLElement;
    for (const row of Array.from(part.querySelectorAll("tr")))
      row.replaceChildren(...Array.from(row.cells).filter((_, column) => columns.includes(column)));
    return part;
  });
}

/** Paper cannot be unfolded or scrolled. So while it is printed, the page unfolds all and splits its wide tables. */
export function prepareForPrinting(redraw: () => void): void {
  const undo: (() => void)[] = [];
  addEventListener("beforeprint", () => {
    document.documentElement.classList.add("printing");
    for (const details of all<HTMLDetailsElement>("details:not([open])")) {
      details.open = true;
      undo.push(() => details.removeAttribute("open"));
    }
    redraw();
    for (const box of all(".table").filter(overflows)) {
      const parts = partsOf(box);
      box.after(...parts);
      box.hidden = true;
      undo.push(() => {
        for (const part of parts) part.remove();
        box.hidden = false;
      });
    }
  });
  addEventListener("afterprint", () => {
    document.documentElement.classList.remove("printing");
    for (const step of undo.splice(0)) step();
    redraw();
  });
}
