import { builtRelease, isInHistory } from './built-release.js';

const COMMIT = 'a5affbc';

export const hasFirstRelease = isInHistory(COMMIT);
export const firstRelease = () => builtRelease(COMMIT);
