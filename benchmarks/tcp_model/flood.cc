// A flood over ns-3's TCP. Host 0 has every piece, and each host passes a piece that is new to it
// on to its other neighbours. Every host hangs on one router, and each direction of a link is a
// connection of its own, dialled at time 0.
//
// Input:  hosts links pieces frame_bytes head_bytes queue_seconds
//         upload download delay   for each host, in bit/s and in seconds to the router
//         sender receiver         for each link
// Output: the seconds at which each host but the first had every piece, or -1.
#include <ns3/core-module.h>
#include <ns3/internet-module.h>
#include <ns3/network-module.h>
#include <ns3/point-to-point-module.h>
#include <ns3/traffic-control-module.h>

#include <deque>
#include <iostream>
#include <set>
#include <vector>

using namespace ns3;

struct Link {
    int sender, receiver;
    Ptr<Socket> socket;
    bool open = false;
    std::deque<int> pieces;  // written and not yet read, so no payload need say which it is
    long unread = 0;
};

struct Host {
    Ipv4Address address;
    std::vector<Link *> links;
    std::set<int> pieces;
    double finished = -1;
};

static std::vector<Host> hosts;
static size_t pieces, unfinished;
static long frame, head;

static void Take(int name, int piece, int from) {
    Host &host = hosts[name];
    if (!host.pieces.insert(piece).second) return;
    for (Link *link : host.links) {
        if (link->receiver == from) continue;
        link->pieces.push_back(piece);
        if (link->open) link->socket->Send(Create<Packet>(frame));
    }
    if (host.pieces.size() < pieces) return;
    host.finished = Simulator::Now().GetSeconds();
    if (--unfinished == 0) Simulator::Stop();
}

static void Read(Link *link, Ptr<Socket> socket) {
    while (Ptr<Packet> data = socket->Recv()) link->unread += data->GetSize();
    for (; link->unread >= frame; link->unread -= frame) {
        int piece = link->pieces.front();
        link->pieces.pop_front();
        Take(link->receiver, piece, link->sender);
    }
}

static void Accept(Link *link, Ptr<Socket> socket, const Address &) {
    link->unread = -head;
    socket->SetRecvCallback(MakeBoundCallback(Read, link));
}

static void Open(Link *link, Ptr<Socket> socket) {
    link->open = true;
    socket->Send(Create<Packet>(head + frame * link->pieces.size()));
}

static void Dial(Link *link, InetSocketAddress address) { link->socket->Connect(address); }

static void Limit(Ptr<NetDevice> device, double rate, double queue) {
    auto wire = DynamicCast<PointToPointNetDevice>(device);
    wire->SetDataRate(DataRate(uint64_t(rate)));
    wire->GetQueue()->SetMaxSize(QueueSize(QueueSizeUnit::BYTES, rate * queue / 8));
    TrafficControlHelper().Uninstall(device);  // which would put fq_codel in front
}

static void BeLikeLinux() {
    Config::SetDefault("ns3::TcpL4Protocol::SocketType", TypeIdValue(TcpCubic::GetTypeId()));
    Config::SetDefault("ns3::TcpSocket::SegmentSize", UintegerValue(1448));
    Config::SetDefault("ns3::TcpSocket::InitialCwnd", UintegerValue(10));
    Config::SetDefault("ns3::TcpSocket::SndBufSize", UintegerValue(1 << 26));
    Config::SetDefault("ns3::TcpSocket::RcvBufSize", UintegerValue(1 << 22));
    Config::SetDefault("ns3::TcpSocket::TcpNoDelay", BooleanValue(true));
    Config::SetDefault("ns3::TcpSocket::DelAckTimeout", TimeValue(MilliSeconds(40)));
    Config::SetDefault("ns3::TcpSocket::ConnTimeout", TimeValue(Seconds(1)));
    Config::SetDefault("ns3::TcpSocketBase::MinRto", TimeValue(MilliSeconds(200)));
}

int main() {
    size_t count, link_count;
    double queue;
    std::cin >> count >> link_count >> pieces >> frame >> head >> queue;
    BeLikeLinux();
    NodeContainer nodes(count + 1);
    InternetStackHelper stack;
    stack.SetIpv6StackInstall(false);
    stack.SetRoutingHelper(Ipv4StaticRoutingHelper());
    stack.Install(nodes);
    Ipv4AddressHelper addresses("10.0.0.0", "255.255.255.252");
    hosts.resize(unfinished = count);
    for (size_t i = 0; i < count; i++) {
        double upload, download, delay;
        std::cin >> upload >> download >> delay;
        PointToPointHelper wire;
        wire.SetChannelAttribute("Delay", TimeValue(Seconds(delay)));
        NetDeviceContainer ends = wire.Install(nodes.Get(i), nodes.Get(count));
        Ipv4InterfaceContainer interfaces = addresses.Assign(ends);
        addresses.NewNetwork();
        Limit(ends.Get(0), upload, queue);
        Limit(ends.Get(1), download, queue);
        hosts[i].address = interfaces.GetAddress(0);
        Ipv4StaticRoutingHelper()
            .GetStaticRouting(nodes.Get(i)->GetObject<Ipv4>())
            ->SetDefaultRoute(interfaces.GetAddress(1), 1);
    }
    std::vector<Link> links(link_count);
    for (Link &link : links) {
        std::cin >> link.sender >> link.receiver;
        InetSocketAddress address(hosts[link.receiver].address, 1000 + link.sender);
        auto listener = Socket::CreateSocket(nodes.Get(link.receiver), TcpSocketFactory::GetTypeId());
        listener->Bind(address);
        listener->Listen();
        listener->SetAcceptCallback({}, MakeBoundCallback(Accept, &link));
        link.socket = Socket::CreateSocket(nodes.Get(link.sender), TcpSocketFactory::GetTypeId());
        link.socket->SetConnectCallback(MakeBoundCallback(Open, &link), {});
        hosts[link.sender].links.push_back(&link);
        Simulator::Schedule(Seconds(0), Dial, &link, address);
    }
    if (!std::cin) return std::cerr << "the input is cut short\n", 2;
    for (size_t piece = 0; piece < pieces; piece++) Take(0, piece, -1);
    Simulator::Stop(Seconds(120));
    Simulator::Run();
    for (size_t i = 1; i < count; i++) std::cout << hosts[i].finished << "\n";
    std::cout.flush();
    _Exit(0);
}
