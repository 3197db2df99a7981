const SLOTS = 16_384;

let tags: string[] | undefined;

/** A short hash tag, such as `{3f}`, that puts another key into this key's slot of a Redis Cluster. */
export function tagBeside(key: string): string {
  return tagOfSlot(slotOf(key));
}

export function tagOfSlot(slot: number): string {
  return `{${(tags ??= findTags())[slot]}}`;
}

/** As the cluster specification has it: CRC-16/XMODEM of the key, or of its first `{…}`. */
function slotOf(key: string): number {
  let crc = 0;
  for (const byte of Buffer.from(/^[^{]*\{([^}]+)\}/.exec(key)?.[1] ?? key)) {
    crc ^= byte << 8;
    for (let bit = 0; bit < 8; bit++) crc = ((crc << 1) ^ (crc & 0x8000 ? 0x1021 : 0)) & 0xffff;
  }
  return crc % SLOTS;
}

/** The first number, written in base 36, that falls into each slot. */
function findTags(): string[] {
  const found = Array.from<string>({ length: SLOTS });
  for (let number = 0, missing = SLOTS; missing > 0; number++) {
    const tag = number.toString(36);
    const slot = slotOf(tag);
    if (found[slot] !== undefined) continue;
    found[slot] = tag;
    missing--;
  }
  return found;
}
