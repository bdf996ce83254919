export function findLiveKit(): string;
