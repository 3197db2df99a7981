import { builtRelease, isInHistory } from './built-release.js';

export const SECOND_RELEASE = '90ecf7c';

export const hasSecondRelease = isInHistory(SECOND_RELEASE);
export const secondRelease = () => builtRelease(SECOND_RELEASE);
