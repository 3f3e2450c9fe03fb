import { channel, type Channel, type ChannelListener } from 'node:diagnostics_channel';

/**
 * Node holds channels weakly. When one is collected just before it is asked for again, Node forgets
 * the new one too, and its publisher and its listeners never meet. So each is kept for good, on an
 * object of Node's own, which outlasts a test file's copy of this module.
 */
function keptChannel(name: string): Channel {
  const kept = channel as unknown as Record<symbol, Channel | undefined>;
  return (kept[Symbol.for(`typeorm-tracing.channel ${name}`)] ??= channel(name));
}

/** Starts or stops listening on Node's diagnostics channels, which are given by their names. */
export function setListening(listeners: Record<string, ChannelListener>, isOn: boolean): void {
  for (const [name, listener] of Object.entries(listeners)) {
    keptChannel(name)[isOn ? 'subscribe' : 'unsubscribe'](listener);
  }
}
