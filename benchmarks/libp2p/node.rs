//! One peer of the real GossipSub, with Ethereum's values and no scoring.
//!
//! It listens on the address that is its argument, and obeys lines of its input: `dial ADDRESS` and
//! `publish NUMBER BYTES`. For each copy of a message that arrives, it prints the message's number
//! and the time.

use std::error::Error;
use std::io;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use futures::StreamExt;
use libp2p_core::{upgrade::Version, Multiaddr, Transport};
use libp2p_gossipsub::{
    Behaviour, ConfigBuilder, DataTransform, IdentTopic, Message, MessageAuthenticity, MessageId,
    RawMessage, TopicHash, ValidationMode,
};
use libp2p_identity::Keypair;
use libp2p_swarm::{Swarm, SwarmEvent};
use tokio::io::{AsyncBufReadExt, BufReader};

/// The crate shows duplicates to nothing but a transform.
struct Witness;

impl DataTransform for Witness {
    fn inbound_transform(&self, raw: RawMessage) -> io::Result<Message> {
        let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap();
        println!("{} {}", raw.data[0], now.as_secs_f64());
        Ok(Message {
            source: raw.source,
            data: raw.data,
            sequence_number: raw.sequence_number,
            topic: raw.topic,
        })
    }

    fn outbound_transform(&self, _: &TopicHash, data: Vec<u8>) -> io::Result<Vec<u8>> {
        Ok(data)
    }
}

fn swarm() -> Result<Swarm<Behaviour<Witness>>, Box<dyn Error>> {
    let config = ConfigBuilder::default()
        .mesh_n(8)
        .mesh_n_low(6)
        .mesh_n_high(12)
        .gossip_lazy(6)
        .history_length(6)
        .history_gossip(3)
        .heartbeat_interval(Duration::from_millis(700))
        .heartbeat_initial_delay(Duration::from_millis(100))
        .max_transmit_size(10 << 20)
        .validation_mode(ValidationMode::Anonymous)
        .message_id_fn(|message| MessageId::new(&message.data[..20]))
        .build()?;
    let behaviour = Behaviour::new_with_transform(MessageAuthenticity::Anonymous, config, Witness)?;
    let key = Keypair::generate_ed25519();
    let transport = libp2p_tcp::tokio::Transport::new(libp2p_tcp::Config::default())
        .upgrade(Version::V1)
        .authenticate(libp2p_plaintext::Config::new(&key))
        .multiplex(libp2p_yamux::Config::default())
        .boxed();
    let config = libp2p_swarm::Config::with_tokio_executor()
        .with_idle_connection_timeout(Duration::from_secs(3600));
    Ok(Swarm::new(transport, behaviour, key.public().to_peer_id(), config))
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn Error>> {
    let (mut swarm, topic) = (swarm()?, IdentTopic::new("blocks"));
    swarm.behaviour_mut().subscribe(&topic)?;
    swarm.listen_on(std::env::args().nth(1).ok_or("give an address")?.parse()?)?;
    let mut orders = BufReader::new(tokio::io::stdin()).lines();
    loop {
        tokio::select! {
            event = swarm.select_next_some() => match event {
                SwarmEvent::NewListenAddr { .. } => println!("listening"),
                SwarmEvent::OutgoingConnectionError { error, .. } => return Err(error.into()),
                _ => {}
            },
            order = orders.next_line() => {
                let Some(order) = order? else { return Ok(()) };
                match order.split(' ').collect::<Vec<_>>()[..] {
                    ["dial", address] => swarm.dial(address.parse::<Multiaddr>()?)?,
                    ["publish", number, bytes] => {
                        let data = vec![number.parse::<u8>()?; bytes.parse()?];
                        swarm.behaviour_mut().publish(topic.clone(), data)?;
                    }
                    _ => return Err(format!("unknown order: {order}").into()),
                }
            }
        }
    }
}
