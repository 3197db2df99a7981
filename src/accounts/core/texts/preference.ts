/** The values of an `Accept` or `Accept-Language` header, most wanted first. */
export function byPreference(header: string): string[] {
  return header
    .toLowerCase()
    .split(',', 32)
    .map((part) => ({
      value: part.split(';')[0]!.trim(),
      weight: Number(/; ?q=([\d.]+)/.exec(part)?.[1] ?? 1),
    }))
    .filter(({ weight }) => weight > 0)
    .sort((a, b) => b.weight - a.weight)
    .map(({ value }) => value);
}
