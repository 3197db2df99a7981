/** Such as "15 minutes". It rounds up, so that nobody who waits as long as we say comes too early. */
export function spoken(ms: number, lang: string): string {
  const minutes = Math.ceil(ms / 60_000);
  const isHours = minutes > 60 && minutes % 60 === 0;
  const isDays = minutes > 1440 && minutes % 1440 === 0;
  const [amount, unit] = isDays
    ? [minutes / 1440, 'day']
    : isHours
      ? [minutes / 60, 'hour']
      : [minutes, 'minute'];
  return new Intl.NumberFormat(lang, { style: 'unit', unit, unitDisplay: 'long' }).format(amount);
}

/** A wait of so many seconds. A long one is given in whole hours. */
export function spokenWait(seconds: number, lang: string): string {
  return spoken((seconds > 7200 ? Math.ceil(seconds / 3600) * 3600 : seconds) * 1000, lang);
}
