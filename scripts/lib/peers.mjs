import { manifest } from './project.mjs';

/** `name@version` for a peer. A range's first alternative goes with Nest 11, and its last with Nest 12. */
export function versionOf(name, { nest, lowest }) {
  const ranges = (manifest.peerDependencies[name] ?? manifest.peerDependencies['@nestjs/core']).split(' || ');
  return `${name}@${ranges.at(nest === 11 ? 0 : -1).slice(lowest ? 1 : 0)}`;
}
