function channels(hex: string): number[] {
  return [1, 3, 5].map((start) => parseInt(hex.slice(start, start + 2), 16));
}

export function lightened(hex: string): string {
  return `#${channels(hex)
    .map((value) => Math.round(value + (255 - value) * 0.55).toString(16))
    .join('')}`;
}

/** Black or white, whichever has more contrast on this colour by WCAG's formula. */
export function inkOn(hex: string): string {
  const [red = 0, green = 0, blue = 0] = channels(hex)
    .map((value) => value / 255)
    .map((value) => (value <= 0.04045 ? value / 12.92 : ((value + 0.055) / 1.055) ** 2.4));
  return 0.2126 * red + 0.7152 * green + 0.0722 * blue > 0.179 ? '#000000' : '#ffffff';
}
