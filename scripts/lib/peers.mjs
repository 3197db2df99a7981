import { manifest } from './project.mjs';

/**
 * `name@version` for a peer, or for another of Nest's packages. A range's last alternative goes with Nest 12, the one
 * before it with Nest 11, and the first with Nest 10.
 */
export function versionOf(name, { nest, lowest }) {
  const ranges = (manifest.peerDependencies[name] ?? manifest.peerDependencies['@nestjs/core']).split(' || ');
  const range = { 10: ranges[0], 11: ranges.at(-2) ?? ranges[0], 12: ranges.at(-1) }[nest];
  return `${name}@${lowest ? range.replace('^', '') : range}`;
}
