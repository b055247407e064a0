// Writes names on a picture. Each takes the first free spot beside its point, or is left out.

const CELL = 2; // pixels

class Labels {
  constructor(ink) {
    this.ink = ink;
    this.columns = Math.ceil(ink.width / CELL) + 1;
    this.taken = new Uint8Array(this.columns * (Math.ceil(ink.height / CELL) + 1));
    this.boxes = [];
    this.written = [];
  }

  // For each row of cells that a box covers, their part of `taken`.
  rowsOf([x, y, width, height]) {
    const cell = (at, most) => Math.round(Math.max(0, Math.min(most, at)) / CELL);
    const [left, right] = [x, x + width].map((at) => cell(at, this.ink.width));
    const [top, bottom] = [y, y + height].map((at) => cell(at, this.ink.height));
    return Array.from({ length: bottom - top }, (_, row) =>
      this.taken.subarray((top + row) * this.columns + left, (top + row) * this.columns + right));
  }

  take(box) {
    for (const row of this.rowsOf(box)) row.fill(1);
  }

  keepClear([x, y], radius) {
    this.take([x - radius, y - radius, 2 * radius, 2 * radius]);
  }

  isInside([x, y, width, height]) {
    return x >= 0 && y >= 0 && x + width <= this.ink.width && y + height <= this.ink.height;
  }

  hidesNoName([x, y, width, height], air) {
    return this.boxes.every(([left, top, w, h]) =>
      x >= left + w + air || left >= x + width + air || y >= top + h + air || top >= y + height + air);
  }

  // `gap` is from the point to the text, and `air` from it to other names. With `insist`, it may hide nodes.
  write(text, [x, y], { gap = 0, air = 1, bold = false, colour = "ink", insist = false }) {
    const { context } = this.ink;
    context.font = `${bold ? "bold 12" : 11}px system-ui, sans-serif`;
    const [width, height, slant] = [context.measureText(text).width, 12, 0.75 * gap];
    const corners = gap === 0 ? [[-width / 2, -6]] : [
      [gap, -6], [-gap - width, -6], [-width / 2, -gap - height], [-width / 2, gap],
      [slant, -slant - height], [slant, slant], [-slant - width, -slant - height], [-slant - width, slant],
    ];
    const boxes = corners.map(([dx, dy]) => [x + dx, y + dy, width, height])
      .filter((box) => this.isInside(box) && this.hidesNoName(box, air));
    const hidden = (box) => this.rowsOf(box).reduce((sum, row) => sum + row.reduce((a, b) => a + b, 0), 0);
    const box = insist ? boxes.sort((a, b) => hidden(a) - hidden(b))[0]
      : boxes.find((each) => !this.rowsOf(each).some((row) => row.includes(1)));
    if (!box) return false;
    this.boxes.push(box);
    this.written.push(text);
    Object.assign(context, { lineWidth: 4, lineJoin: "round", strokeStyle: this.ink.colour("land"), fillStyle: this.ink.colour(colour) });
    context.strokeText(text, box[0], box[1] + 10);
    context.fillText(text, box[0], box[1] + 10);
    return true;
  }
}
