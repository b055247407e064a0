// From a layout's places to points on the screen, where nodes do not hide each other.

const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));
const MOST_PARTED = 300; // parting nodes costs the square of this

function extentOf(places) {
  return [0, 1].map((axis) => places.reduce((most, place) => Math.max(most, place[axis]), 0));
}

// How far the k-th peer of a place is from its middle.
const reachOf = (k, spacing) => k && spacing * Math.sqrt(k + 1.5);

// The size and spacing of nodes, and the scale and offset on each axis that fit the layout in the frame.
function fit(layout, width, height) {
  const { kind, places, sites } = layout;
  const room = Math.sqrt((width * height) / places.length);
  const radius = Math.max(0.7, Math.min(8, Math.max(5, width / 90), room * (kind === "disc" ? 0.32 : 0.15)));
  const largest = sites.length ? sites[0][1].length - 1 : 0;
  const freeReach = kind === "sites" ? Math.min(width, height) * Math.min(0.17, 0.8 / sites.length) : 0;
  const spacing = Math.max(1.2 * radius, freeReach / reachOf(largest || 1, 1));
  const margin = Math.min(34, width / 16) + reachOf(largest, spacing);
  const extent = extentOf(places);
  const scales = [width, height].map((size, axis) => Math.max(size / 3, size - 2 * margin) / (extent[axis] || 1e-9));
  // A drawing may stretch to use the room, a map only a little.
  const most = Math.min(10, Math.min(...scales) * ({ map: 1.2, disc: 1 }[kind] ?? 2));
  const scale = scales.map((each) => Math.min(each, most));
  return { radius, spacing, scale, offset: [width, height].map((size, axis) => (size - extent[axis] * scale[axis]) / 2) };
}

// Peers that share a place sit round it, like a sunflower's seeds.
function pointsOf(places, scale, radius, spacing) {
  const seen = new Map();
  const points = places.map((place) => {
    const k = seen.get(String(place)) ?? 0;
    seen.set(String(place), k + 1);
    const reach = reachOf(k, spacing);
    return [place[0] * scale[0] + reach * Math.cos(k * GOLDEN_ANGLE), place[1] * scale[1] + reach * Math.sin(k * GOLDEN_ANGLE)];
  });
  if (points.length <= MOST_PARTED) part(points, 2 * radius + 1);
  return points;
}

function part(points, least) {
  for (let round = 0; round < 20; round++) {
    points.forEach((one, index) => {
      for (const other of points.slice(0, index)) {
        const [dx, dy] = [one[0] - other[0] || 0.01, one[1] - other[1]];
        const push = (least / Math.sqrt(dx * dx + dy * dy) - 1) / 2;
        if (push <= 0) continue;
        one[0] += push * dx, one[1] += push * dy;
        other[0] -= push * dx, other[1] -= push * dy;
      }
    });
  }
}

function landOf(rings) {
  const land = new Path2D();
  for (const ring of rings) {
    let [x, y] = ring;
    land.moveTo(x, y);
    for (let at = 2; at < ring.length; at += 2) land.lineTo((x += ring[at]), (y += ring[at + 1]));
    land.closePath();
  }
  return land;
}
