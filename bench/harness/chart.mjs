import { figure } from './report.mjs';
import { median } from './rounds.mjs';

const WIDTH = 720;
const BARS = { left: 224, top: 72, width: 420, height: 22, step: 34 };

/** A bar for each contender. It has a background of its own, so it reads on any page in either scheme. */
export function chartOf(title, rows) {
  const height = BARS.top + rows.length * BARS.step + 8;
  const most = Math.max(...rows.flatMap(({ rates }) => rates));
  const x = (rate) => Math.round(BARS.left + (rate / most) * BARS.width);
  const bars = rows.map(({ label, rates }, at) => {
    const top = BARS.top + at * BARS.step;
    const middle = top + BARS.height / 2;
    const [low, high] = [x(Math.min(...rates)), x(Math.max(...rates))];
    return `  <g${label.includes('Gatehouse') ? ' class="ours"' : ''}>
    <text x="${BARS.left - 12}" y="${middle + 5}" text-anchor="end">${label}</text>
    <rect x="${BARS.left}" y="${top}" width="${x(median(rates)) - BARS.left}" height="${BARS.height}" rx="3"/>
    <path d="M${low} ${middle - 4}v8m0-4H${high}m0-4v8"/>
    <text x="${high + 8}" y="${middle + 5}">${figure(median(rates))}</text>
  </g>`;
  });
  const summary = rows.map(({ label, rates }) => `${label}: ${figure(median(rates))}`).join('; ');
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}" role="img">
  <title>${title}</title>
  <desc>${summary}</desc>
  <style>
    svg { --page: #fff; --ink: #1f2328; --soft: #59636e; --bar: #b6bec8; --ours: #3b82f6; font: 13px system-ui, sans-serif }
    @media (prefers-color-scheme: dark) { svg { --page: #0d1117; --ink: #e6edf3; --soft: #9ba5b0; --bar: #4d5763 } }
    text { fill: var(--ink) }
    rect { fill: var(--bar) }
    path { fill: none; stroke: var(--ink) }
    .ours { font-weight: 600 }
    .ours rect { fill: var(--ours) }
  </style>
  <rect width="100%" height="100%" rx="8" style="fill: var(--page)"/>
  <text x="16" y="30" font-size="16" font-weight="600">${title}</text>
  <text x="16" y="51" style="fill: var(--soft)">Median of ${rows[0].rates.length} rounds; the line spans the slowest to the fastest. Longer is better.</text>
${bars.join('\n')}
</svg>
`;
}
