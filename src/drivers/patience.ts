/**
 * Use it as `link.shared(patienceOf)`. A stream that has reported its device lost sets `awaitsReturn`. A driver whose
 * broker says when the device is back may then wait for that, subscribed, and so hears what it sends as it boots.
 */
export const patienceOf = (): { awaitsReturn: boolean } => ({ awaitsReturn: false });
